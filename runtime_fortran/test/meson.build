test_flags = common_flags + ['-ffpe-trap=invalid,zero,overflow']
support = static_library('support', 'checks.f90', 'toy.f90', fortran_args: test_flags, dependencies: runtime_dependency)

foreach name : ['functions', 'points', 'polynomials', 'text', 'driver']
  test(name, executable('test_' + name, 'test_' + name + '.f90', fortran_args: test_flags, link_with: support,
                        dependencies: runtime_dependency), timeout: 120)
endforeach
