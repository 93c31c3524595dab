import ast
import subprocess
import sys

from tests.data import ROOT, RTS_PLF

LAYERS = {"comparison": 3, "methods": 2, "network": 1, "probability": 1, "formats": 1}


def test_engine_runs_without_importing_django():
    script = f"import sys, engine; engine.run(engine.read_case({str(RTS_PLF)!r}), 'single-area'); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True)
    assert not {"django", "studies"} & set(loaded.stdout.split())


def test_web_process_loads_no_compiled_kernels():
    script = "import sys, studies.wsgi, studies.urls; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True)
    assert not {"numba", "highspy"} & set(loaded.stdout.split())


def test_layers_import_downwards_only():
    for path in set((ROOT / "engine").rglob("*.py")) - {ROOT / "engine" / "__init__.py"}:
        own = path.relative_to(ROOT / "engine").parts[0]
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                package, _, rest = node.module.partition(".")
                target = rest.partition(".")[0]
                assert package not in ("django", "studies"), path
                if package == "engine" and target != own and target in LAYERS:
                    assert LAYERS[target] < LAYERS.get(own, 0), f"{path} imports {node.module}"
