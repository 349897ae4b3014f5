project('sectorc-runtime', 'fortran', meson_version: '>=1.3', default_options: ['buildtype=plain', 'warning_level=0'])

fortran = meson.get_compiler('fortran')
dependencies = [declare_dependency(compile_args: '-fopenmp', link_args: '-fopenmp')]
if get_option('mpi')
  dependencies += dependency('mpi', language: 'fortran')
endif

# No fast-math anywhere: NaN checks and compensated sums mean what they say. Without trapping-math and
# protected parentheses, selections vectorise and products fuse with sums.
vector_flags = ['-fno-trapping-math', '-fno-protect-parens']
if get_option('native')
  vector_flags += fortran.first_supported_argument('-march=native', '-mcpu=native')
endif
common_flags = ['-fwrapv', '-ffree-line-length-none']
if get_option('checks')
  common_flags += ['-g', '-fcheck=bounds,do,mem,pointer', '-finit-real=snan', '-Wall', '-Wno-maybe-uninitialized',
                   '-Wno-uninitialized', '-Wno-unused-dummy-argument', '-Werror']
endif

# Only the code that touches every point is worth the time that optimising takes.
hot = static_library('sectorc_hot',
  files('src/kinds.f90', 'src/block.f90', 'src/random.f90', 'src/lattice_table.f90', 'src/points.f90', 'src/sums.f90'),
  fortran_args: common_flags + vector_flags + ['-O3'], dependencies: dependencies, pic: true)

runtime = static_library('sectorc',
  files(
    'src/allocation.f90', 'src/batch.f90', 'src/checkpoint.f90', 'src/contour.f90', 'src/driver.f90',
    'src/failure.f90', 'src/files.f90', 'src/integrand.f90', 'src/jobs.f90', 'src/library.f90', 'src/linear.f90',
    'src/model.f90', 'src/monitor.f90', 'src/piece.f90', 'src/pinch.f90', 'src/point.f90', 'src/polynomial.f90',
    'src/rescale.f90', 'src/sampling.f90', 'src/settings.f90', 'src/sign.f90', 'src/special.f90', 'src/state.f90',
    'src/summary.f90', 'src/task.f90', 'src/text.f90', 'src/tuning.f90', 'src/vegas.f90',
    get_option('mpi') ? 'src/ranks_mpi.f90' : 'src/ranks_serial.f90',
    'app/application.f90', 'app/display.f90', 'app/encoding.f90', 'app/options.f90', 'app/primaries.f90',
    'app/progress.f90', 'app/records.f90', 'app/system.f90', 'app/table.f90', 'app/values.f90',
  ),
  link_whole: hot, fortran_args: common_flags + ['-O0'], dependencies: dependencies, pic: true,
  install: true)  # An installable archive holds its objects, so it can be moved to the cache.

runtime_dependency = declare_dependency(link_with: [runtime, hot], dependencies: dependencies)

if get_option('checks')
  subdir('test')
endif
