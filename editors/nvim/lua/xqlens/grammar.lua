-- Tree-sitter highlighting, from the grammar in the plugin's clone. It is compiled on first use.

local M = {}

local LANGUAGE = 'xquery_ext'
local SOURCES = { 'src/parser.c', 'src/scanner.c' }

local folder = vim.fs.joinpath(require('xqlens.install').repository, 'tree-sitter-xquery-ext')

---@type 'unused'|'compiling'|'ready'|'failed'
M.state = 'unused'
--- Why the state is `failed`.
---@type string?
M.failure = nil

--- The buffers to highlight once the parser is ready.
---@type table<integer, true>
local waiting = {}

---@param failure string
local function fail(failure)
  M.state, M.failure = 'failed', failure
end

--- Named after the state of its sources, so that an update of the clone compiles anew.
---@return string?
local function library()
  local stamp = folder
  for _, source in ipairs(SOURCES) do
    local file = vim.uv.fs_stat(vim.fs.joinpath(folder, source))
    if not file then
      return nil
    end
    stamp = ('%s %d %d'):format(stamp, file.size, file.mtime.sec)
  end
  return ('%s/xqlens/parser-%s.so'):format(vim.fn.stdpath('data'), vim.fn.sha256(stamp):sub(1, 16))
end

---@param path string
local function register(path)
  assert(vim.treesitter.language.add(LANGUAGE, { path = path }))
  for _, file in ipairs(vim.fn.readdir(folder .. '/queries')) do
    local text = table.concat(vim.fn.readfile(folder .. '/queries/' .. file), '\n')
    vim.treesitter.query.set(LANGUAGE, vim.fn.fnamemodify(file, ':r'), text)
  end
  vim.treesitter.language.register(LANGUAGE, 'xquery')
end

local function start_waiting()
  for buffer in pairs(waiting) do
    if vim.api.nvim_buf_is_loaded(buffer) and vim.bo[buffer].filetype == 'xquery' then
      vim.treesitter.start(buffer, LANGUAGE)
    end
  end
  waiting = {}
end

---@param path string
local function load(path)
  local ok, failure = pcall(register, path)
  if not ok then
    return fail(('cannot load %s: %s'):format(path, failure))
  end
  M.state = 'ready'
  start_waiting()
end

---@param path string
local function compile(path)
  local candidates = vim.env.CC and { vim.split(vim.trim(vim.env.CC), '%s+') } or { { 'cc' }, { 'gcc' }, { 'clang' } }
  local command = vim.iter(candidates):find(function(words) return vim.fn.executable(words[1]) == 1 end)
  if not command then
    return fail('there is no C compiler; install cc, gcc or clang, or name one in $CC')
  end
  -- Another Neovim may be compiling too, and must never load half a file.
  local partial = ('%s.%d'):format(path, vim.uv.os_getpid())
  vim.list_extend(command, { '-shared', '-fPIC', '-O1', '-Isrc', '-o', partial, unpack(SOURCES) })
  vim.fn.mkdir(vim.fs.dirname(path), 'p')
  M.state = 'compiling'
  vim.system(command, { cwd = folder, text = true }, vim.schedule_wrap(function(outcome)
    if outcome.code ~= 0 or not vim.uv.fs_rename(partial, path) then
      return fail(('%s failed: %s'):format(command[1], outcome.stderr))
    end
    for name in vim.fs.dir(vim.fs.dirname(path)) do
      if name:match('^parser%-%x+%.so$') and name ~= vim.fs.basename(path) then
        os.remove(vim.fs.joinpath(vim.fs.dirname(path), name))
      end
    end
    load(path)
  end))
end

--- Loads the parser, or starts to compile it.
function M.prepare()
  if M.state ~= 'unused' then
    return
  end
  local path = library()
  if not path then
    return fail(('the grammar is not in %s; add the plugin from a whole clone of xqlens'):format(folder))
  end
  local ok, failure = pcall(vim.uv.fs_stat(path) and load or compile, path)
  if not ok then
    fail(tostring(failure))
  end
end

--- Until the parser is ready, Neovim's own XQuery syntax file applies.
---@param buffer integer
function M.highlight(buffer)
  waiting[buffer] = true
  M.prepare()
  if M.state == 'ready' then
    start_waiting()
  end
end

return M
