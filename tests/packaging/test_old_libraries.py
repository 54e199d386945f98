"""What the oldest libraries that pyproject.toml allows cannot do; .ci/lowest.sh runs on them."""

import ast
from pathlib import Path

SOURCE = Path(__file__).parents[2] / "python" / "oddm_pce"
GENERIC = {"np.dtype", "np.ndarray", "np.number", "np.integer", "np.floating", "np.complexfloating"}


def test_numpys_classes_are_subscripted_only_in_quotes():
    """NumPy 1.21 raises TypeError on np.dtype[Any], when the module is imported."""
    found = [
        f"{path.name}:{node.lineno}"
        for path in SOURCE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Subscript) and ast.unparse(node.value) in GENERIC
    ]
    assert not found
