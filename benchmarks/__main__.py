import pkgutil
import platform
import subprocess
import sys
from pathlib import Path

from engine.parallel import available_cores

names = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
names = [name for name in names if name not in ("__main__", "common", "peers")]
if unknown := set(sys.argv[1:]) - set(names):
    sys.exit(f"No benchmark {', '.join(unknown)}. Choose from: {', '.join(names)}.")
print(f"{platform.machine()}, {available_cores()} cores, Python {platform.python_version()}", flush=True)
# A process each, so that one's memory and caches cannot flatter or burden the next.
failures = [subprocess.run([sys.executable, "-m", f"benchmarks.{name}"]).returncode for name in sys.argv[1:] or names]
sys.exit(any(failures))
