"""Where networks come from: a generator, named examples, and other tools' files."""

from instances.generator import generate
from instances.named import EXAMPLES, example, paper_set

__all__ = ["EXAMPLES", "example", "generate", "paper_set"]
