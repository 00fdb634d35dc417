"""The paper's two data sets, and others to try the algorithms on.

Third-party files are looked up in the folder that D2C_DATA names, then in the user's cache, and are then
downloaded. Where that fails, data that scikit-learn ships takes their place and `stand_in` is set.

Start with `named`, which builds each data set; `download` finds the files.
"""

from .named import blocks, citations, digits, facebook, gaussians, school, sculpture, workplace

__all__ = ["blocks", "citations", "digits", "facebook", "gaussians", "school", "sculpture", "workplace"]
