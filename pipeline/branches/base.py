"""An import path of earlier releases. These names are defined in `pipeline/branch.py`."""

from breathwatch.pipeline.branch import Branch, Input, Setup

__all__ = ["Branch", "Input", "Setup"]
