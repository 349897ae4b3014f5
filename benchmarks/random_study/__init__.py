"""Random inputs from the whole grammar, each judged by quadrature, a closed form or a relation.

An input and its value are drawn together. The judge shares no code with sectorc: it computes the value on circles of
complex regulators, and Cauchy's formula gives the series.
"""
