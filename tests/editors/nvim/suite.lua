-- Runs each test in a new editor. An argument after the file's name selects the tests whose names hold it.

local Editor = dofile(vim.fs.dirname(arg[0]) .. '/editor.lua')

local M = { Editor = Editor }

local data, bin = vim.fn.tempname(), vim.fn.tempname()
vim.fn.mkdir(bin)
local binary = assert(vim.env.XQLENS_BINARY, 'XQLENS_BINARY must name the server')
assert(vim.uv.fs_symlink(vim.fn.fnamemodify(binary, ':p'), bin .. '/xqlens'))

local failures = 0

---@param name string
---@param body fun(editor: table)
---@param options? table for `Editor.start`
function M.test(name, body, options)
  if arg[1] and not name:find(arg[1], 1, true) then
    return
  end
  local editor = Editor.start(vim.tbl_extend('keep', options or {}, { data = data, path = bin .. ':' .. vim.env.PATH }))
  local ok, failure = pcall(function()
    body(editor)
    local messages = editor:messages()
    assert(not messages:find('stack traceback') and not messages:find('E%d+:'), messages)
  end)
  editor:stop()
  failures = failures + (ok and 0 or 1)
  io.write(ok and 'ok      ' or 'FAILED  ', name, '\n', ok and '' or failure .. '\n')
  io.flush()
end

--- A test with a copy of one of the real corpora, in a folder of the same name.
---@param corpus string
---@param name string
---@param body fun(editor: table)
function M.test_on(corpus, name, body)
  local folder = vim.fs.joinpath(vim.env.XQLENS_SHARED or Editor.repository .. '/../shared', 'corpora', corpus)
  if not vim.uv.fs_stat(folder) and not vim.env.XQLENS_REQUIRE_SHARED then
    return io.write('SKIPPED ', name, ': ', folder, ' is missing; see docs/testing.md\n')
  end
  M.test(name, function(editor)
    local copy = editor.folder .. '/' .. corpus
    assert(vim.system({ 'cp', '-RL', '--no-preserve=mode', folder, copy }):wait().code == 0)
    body(editor)
  end)
end

--- What a Python expression gives, as JSON. `table(name)` reads a CSV file of the editor's folder.
---@param editor table
---@param expression string
---@return any
function M.python(editor, expression)
  local program = [[
import collections, csv, glob, json, re, sys, zipfile
import xml.etree.ElementTree as xml
def table(name, **options): return list(csv.reader(open(name, encoding="utf-8-sig", newline=""), **options))
print(json.dumps(eval(sys.argv[1])))]]
  local outcome = vim.system({ 'python3', '-c', program, expression }, { cwd = editor.folder }):wait()
  assert(outcome.code == 0, outcome.stderr)
  return vim.json.decode(outcome.stdout)
end

function M.finish()
  os.exit(failures == 0 and 0 or 1, true)
end

return M
