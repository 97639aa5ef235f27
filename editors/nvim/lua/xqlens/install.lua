-- Where the plugin's clone of the repository and the server are.

local M = {}

local this_file = assert(vim.uv.fs_realpath(debug.getinfo(1, 'S').source:sub(2)))

--- The clone that holds editors/nvim.
---@type string
M.repository = vim.fn.fnamemodify(this_file, ':h:h:h:h:h')

---@type string
M.advice = ('Run `cargo build --release --locked -p xqlens` in %s, or put xqlens on the PATH.'):format(M.repository)

--- The server on the PATH, else the clone's release build.
---@return string
function M.program()
  local built = vim.fs.joinpath(M.repository, 'target/release/xqlens')
  return vim.fn.executable('xqlens') == 0 and vim.fn.executable(built) == 1 and built or 'xqlens'
end

return M
