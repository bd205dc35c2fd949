config.vm = { path = { "/usr/local/lib/uv/default/bin" } }
config.env = { UV_PYTHON_INSTALL_DIR = "/usr/local/lib/uv/python" }
if pack.args["allow-pypi"] then config.presets = { "python" } end
