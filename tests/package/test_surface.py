from tools.surface import PINNED, public_modules, surface


def test_public_names_and_signatures_are_as_pinned():
    pinned, found = set(PINNED.read_text(encoding="utf-8").splitlines()), set(surface())
    changes = [*(f"- {line}" for line in sorted(pinned - found)), *(f"+ {line}" for line in sorted(found - pinned))]
    assert not changes, "\n".join(["The public surface changed. If that is meant, run tools/surface.py.", *changes])


def test_every_public_module_says_what_it_exports():
    undeclared = [module.__name__ for module in public_modules() if not hasattr(module, "__all__")]
    # It only holds other modules.
    assert set(undeclared) <= {"polars_metrics.compat"}
