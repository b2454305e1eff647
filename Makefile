# Every target sets up whatever is missing first: see docs/how-to/install.md.
.PHONY: demo demo-pumps demo-plant gazebo test test-gazebo test-firefox test-stacks test-python312 test-kilted test-colcon lint oldest-cython benchmark lock clean

demo:
	@scripts/env python -m rulega_ros.nodes.demo $(ARGS)

demo-pumps:
	@scripts/env python -m rulega_ros.nodes.demo --cell examples/pumps/cell.yaml \
		--scenario examples/pumps/demo.yaml --order small=8 --order large=4 $(ARGS)

demo-plant:
	@scripts/env --with opcua python -m rulega_ros.nodes.plant $(ARGS)

gazebo:
	@scripts/env --with gazebo python -m rulega_ros.nodes.gazebo $(ARGS)

# The tests of running nodes mostly wait, so the others run beside them. With ARGS there is one run.
LIVE_TESTS = test/nodes test/dashboard
test:
ifdef ARGS
	@scripts/env --with dev python -m pytest $(ARGS)
else
	@scripts/env --with dev sh -c 'python -m pytest -q $(LIVE_TESTS) & live=$$!; \
		nice python -m pytest -q -p no:cacheprovider $(addprefix --ignore=,$(LIVE_TESTS)); \
		rest=$$?; wait $$live && exit $$rest'
endif

test-gazebo:
	@RULEGA_REQUIRE_GAZEBO=1 scripts/env --with dev --with gazebo \
		python -m pytest test/gazebo $(ARGS)

# The locked Playwright needs a command that Debian's Firefox does not have yet.
test-firefox:
	@test -d .cache/playwright-1.63 || \
		scripts/env python -m pip install --quiet --target .cache/playwright-1.63 playwright==1.63.0
	@RULEGA_BROWSER=firefox scripts/env --with dev python -m pytest \
		-o 'pythonpath=. .cache/playwright-1.63' $(or $(ARGS),test/dashboard)

# ros2_control, a compiled handshake.st and a cell across hosts: see docs/how-to/commission.md.
test-stacks:
	@scripts/env --with dev python -m pytest test/stacks $(ARGS)

# Ubuntu 24.04's Python. pyenv's shim finds it only when told the version.
PYTHON312 ?= $(shell PYENV_VERSION=3.12 python3.12 -c 'import sys; print(sys.executable)')
test-python312:
	@PYTHON="$(or $(PYTHON312),python3.12)" scripts/env --with dev python -m pytest $(ARGS)

test-kilted:
	@RULEGA_ROS=kilted scripts/env --with dev python -m pytest $(ARGS)

# Builds and tests the package as a workspace does. ARGS go to `colcon test`, BUILD_ARGS to `colcon build`.
COLCON = scripts/env --with dev --with colcon colcon --log-base .cache/colcon/log
WORKSPACE = --paths . --build-base .cache/colcon/build --install-base .cache/colcon/install
test-colcon:
	$(COLCON) build $(WORKSPACE) $(BUILD_ARGS)
	$(COLCON) test $(WORKSPACE) --event-handlers console_direct+ --return-code-on-test-failure $(ARGS)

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

# Needs uv. requirements/ros*.txt are kept by hand.
COMPILE = uv pip compile --quiet --universal --python-version 3.10 --no-header --no-annotate
lock:
	$(COMPILE) pyproject.toml requirements/build.in --all-extras -o requirements/all.tmp
	$(COMPILE) pyproject.toml requirements/build.in --extra instances --extra xls \
		-c requirements/all.tmp -o requirements/run.txt
	$(COMPILE) pyproject.toml --extra dev -c requirements/all.tmp -o requirements/dev.txt
	$(COMPILE) pyproject.toml --extra opcua -c requirements/all.tmp -o requirements/opcua.txt
	$(COMPILE) pyproject.toml --extra modbus -c requirements/all.tmp -o requirements/modbus.txt
	$(COMPILE) pyproject.toml --extra benchmarks -c requirements/all.tmp -o requirements/benchmarks.txt
	$(COMPILE) requirements/colcon.in -c requirements/all.tmp -o requirements/colcon.txt
	rm requirements/all.tmp

clean:
	rm -rf .cache build
	find rulega_ros -name '*.so' -delete
