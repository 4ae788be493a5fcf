"""Finite differences for the Python features, each with an estimate of its error."""

from ._groups import Groups, group_columns, search_groups
from ._matrices import (
    Derivative,
    column_slopes,
    dense_derivative,
    derivative,
    fits_dense,
    random_step,
)
from ._neighbourhood import DOUBLE, Neighbourhood, Slope, sizes_of, within_domain
from ._products import Multiply, dense_from_products, groups_from_products, sparse_from_products
from ._slopes import Effort, directional, slope

__all__ = [
    "DOUBLE",
    "Derivative",
    "Effort",
    "Groups",
    "Multiply",
    "Neighbourhood",
    "Slope",
    "column_slopes",
    "dense_derivative",
    "dense_from_products",
    "derivative",
    "directional",
    "fits_dense",
    "group_columns",
    "groups_from_products",
    "random_step",
    "search_groups",
    "sizes_of",
    "slope",
    "sparse_from_products",
    "within_domain",
]
