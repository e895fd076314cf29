"""Pictures of a comparison and of a partition, as the bytes of a PNG, SVG or PDF file.

matplotlib is optional and slow to load, so these modules import it only inside functions.
"""

from wassimg.output.figures.comparison import comparison_figure
from wassimg.output.figures.partition import partition_figure
from wassimg.output.figures.rendering import require_matplotlib

__all__ = ["comparison_figure", "partition_figure", "require_matplotlib"]
