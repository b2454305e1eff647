# Every target sets up whatever is missing first: see docs/install.md.
.PHONY: demo test lint oldest-cython benchmark lock clean

demo:
	@scripts/env python -m rulega_ros.nodes.demo $(ARGS)

test:
	@scripts/env --with dev python -m pytest $(ARGS)

lint:
	scripts/env --with dev python -m ruff check .
	scripts/env --with dev python -m ruff format --check .
	scripts/env --with dev python -m mypy

# Ubuntu 24.04 has this Cython, which is older than the locked one and accepts less.
oldest-cython:
	scripts/env python -m pip install --quiet --upgrade --target .cache/cython-3.0 Cython==3.0.8
	scripts/env env PYTHONPATH=.cache/cython-3.0 RULEGA_CYTHON_DIR=.cache/cython-3.0-c \
		python setup.py --version

benchmark:
	@scripts/env --with benchmarks python -m benchmarks $(if $(DATA),--data "$(DATA)") $(ARGS)

# Needs uv. requirements/ros.txt is kept by hand.
COMPILE = uv pip compile --quiet --universal --python-version 3.10 --no-header --no-annotate
lock:
	$(COMPILE) pyproject.toml requirements/build.in --all-extras -o requirements/all.tmp
	$(COMPILE) pyproject.toml requirements/build.in --extra instances --extra dashboard \
		-c requirements/all.tmp -o requirements/run.txt
	$(COMPILE) pyproject.toml --extra dev -c requirements/all.tmp -o requirements/dev.txt
	$(COMPILE) pyproject.toml --extra benchmarks -c requirements/all.tmp -o requirements/benchmarks.txt
	rm requirements/all.tmp

clean:
	rm -rf .cache build
	find rulega_ros -name '*.so' -delete
