from .cc import cc_method as cc_method
from .entropy import fuzzy_entropy as fuzzy_entropy
from .entropy import permutation_entropy as permutation_entropy
from .entropy import sample_entropy as sample_entropy
