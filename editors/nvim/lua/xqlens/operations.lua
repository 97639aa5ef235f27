-- Makes a query's changes in buffers and files, all or none, and takes them back.
--
-- Neovim's own workspace edit guesses each file's encoding, adds a last line end, and can undo neither
-- across buffers nor what it did to files.

local unsaved = require('xqlens.unsaved')

local M = {}

---@class xqlens.Operation
---@field action 'edit'|'create'|'delete'|'move'|'createFolder'|'deleteFolder'
---@field uri string
---@field name string
---@field from? string
---@field content? string in Base64
---@field text? string what the buffer must hold
---@field edits? lsp.TextEdit[]
---@field encoding? string
---@field ascii? boolean
---@field lineEnd? string

--- How to take one operation back, and whether that would lose nothing.
---@alias xqlens.Reverse { name: string, run: fun(), is_safe?: fun(): boolean }

--- For each time that changes were applied, the latest last.
---@type xqlens.Reverse[][]
local history = {}

local FOLDER_MODE = tonumber('777', 8)
--- The encodings that go by other names here.
local ENCODINGS = {
  ['iso-8859-1'] = 'latin1', ['utf-16be'] = 'utf-16', ibm866 = 'cp866', macintosh = 'macroman',
  shift_jis = 'cp932', gbk = 'cp936', ['euc-kr'] = 'cp949',
}

---@param message string
local function fail(message, ...)
  error(message:format(...), 0)
end

--- Raises the error of a call to the file system.
local function must(result, failure)
  return result or fail('%s', failure)
end

---@param path string
---@return integer?
local function buffer_of(path)
  local real = vim.uv.fs_realpath(path) or path
  return vim.iter(vim.api.nvim_list_bufs()):find(function(buffer)
    local name = vim.api.nvim_buf_get_name(buffer)
    return vim.api.nvim_buf_is_loaded(buffer) and (vim.uv.fs_realpath(name) or name) == real
  end)
end

---@param path string
local function has_unsaved_text(path)
  local buffer = buffer_of(path)
  return buffer ~= nil and vim.bo[buffer].modified
end

---@param buffer integer
---@param text string
local function holds(buffer, text)
  local held = unsaved.text_of(buffer)
  return held == text or (text == '' and held == '\n')
end

--- Loads a file in such a way that writing it will keep its bytes.
---@param operation xqlens.Operation
---@return integer buffer
local function load(operation)
  local path = vim.uri_to_fname(operation.uri)
  local buffer = buffer_of(path) or vim.fn.bufadd(path)
  vim.fn.bufload(buffer)
  local options = vim.bo[buffer]
  local encoding = operation.encoding:lower()
  encoding = ENCODINGS[encoding] or (encoding:gsub('^windows%-', 'cp'))
  local function is_right()
    return operation.ascii or encoding == (options.fileencoding == '' and 'utf-8' or options.fileencoding)
  end
  if not options.modified and not (is_right() and holds(buffer, operation.text)) then
    vim.api.nvim_buf_call(buffer, function() vim.cmd('silent edit ++enc=' .. encoding) end)
  end
  if not holds(buffer, operation.text) then
    fail('the text of %s here is not what the query has read', operation.name)
  elseif not is_right() then
    fail('%s is %s, but would be written as %s; use :setlocal fileencoding=%s', operation.name, operation.encoding,
      options.fileencoding, encoding)
  elseif not options.modifiable or options.readonly then
    fail('%s is read-only', operation.name)
  end
  return buffer
end

---@param buffer integer
---@param edits lsp.TextEdit[]
---@param encoding xqlens.Encoding
---@param ends_line boolean whether the text ends with a line end
---@return boolean ends_line the same for the new text
local function edit_text(buffer, edits, encoding, ends_line)
  local function line(row)
    return vim.api.nvim_buf_get_lines(buffer, row, row + 1, true)[1]
  end
  local function column(position)
    return vim.str_byteindex(line(position.line), encoding, position.character, false)
  end
  -- A buffer has no place after its last line end, so it gets one for the while.
  if ends_line then
    vim.api.nvim_buf_set_lines(buffer, -1, -1, true, { '' })
  end
  for index = #edits, 1, -1 do
    local from, to = edits[index].range.start, edits[index].range['end']
    local lines = vim.split(edits[index].newText, '\n', { plain = true })
    vim.api.nvim_buf_set_text(buffer, from.line, column(from), to.line, column(to), lines)
  end
  local last = vim.api.nvim_buf_line_count(buffer) - 1
  local still_ends_line = last > 0 and line(last) == ''
  if still_ends_line then
    vim.api.nvim_buf_set_lines(buffer, last, last + 1, true, {})
  end
  return still_ends_line
end

---@param buffer integer
local function undo_state(buffer)
  return vim.api.nvim_buf_call(buffer, vim.fn.changenr)
end

---@param buffer integer
local function end_undo_step(buffer)
  vim.api.nvim_buf_call(buffer, function() vim.cmd('let &l:undolevels = &l:undolevels') end)
end

---@param from string
---@param to string
local function move(from, to)
  local buffer = buffer_of(from)
  must(vim.uv.fs_rename(from, to))
  if buffer then
    vim.api.nvim_buf_set_name(buffer, to)
    vim.api.nvim_buf_call(buffer, function() vim.cmd('silent! edit') end)
  end
end

---@param path string
local function remove(path)
  local buffer = buffer_of(path)
  must(vim.uv.fs_unlink(path))
  if buffer then
    vim.api.nvim_buf_delete(buffer, { force = true })
  end
end

--- Each does an operation, and gives what takes it back and whether that is safe.
---@type table<string, fun(path: string, operation: xqlens.Operation, ...): fun(), function?>
local actions = {}

function actions.edit(_, operation, buffer, encoding)
  local options = vim.bo[buffer]
  local old = { endofline = options.endofline, fileformat = options.fileformat }
  end_undo_step(buffer)
  local before = undo_state(buffer)
  local new = {
    endofline = edit_text(buffer, operation.edits, encoding, vim.endswith(operation.text, '\n')),
    fileformat = operation.lineEnd and (operation.lineEnd == '\n' and 'unix' or 'dos'),
  }
  local function set(values)
    for name, value in pairs(values) do
      if options[name] ~= value then
        options[name] = value
      end
    end
  end
  set(new)
  set({ buflisted = true, fixendofline = options.fixendofline and old.endofline and new.endofline })
  end_undo_step(buffer)
  local after = undo_state(buffer)
  return function()
    vim.api.nvim_buf_call(buffer, function() vim.cmd('silent undo ' .. before) end)
    set(old)
  end, function()
    return vim.api.nvim_buf_is_loaded(buffer) and vim.list_contains({ before, after }, undo_state(buffer))
  end
end

function actions.create(path, operation)
  local content = vim.base64.decode(operation.content)
  local file = must(vim.uv.fs_open(path, 'wx', tonumber('666', 8)))
  local written, failure = vim.uv.fs_write(file, content)
  vim.uv.fs_close(file)
  if written ~= #content then
    vim.uv.fs_unlink(path)
    fail('cannot write %s: %s', operation.name, failure or 'the disk is full')
  end
  local stamp = vim.uv.fs_stat(path).mtime
  return function() remove(path) end, function()
    return vim.deep_equal((vim.uv.fs_stat(path) or {}).mtime, stamp) and not has_unsaved_text(path)
  end
end

function actions.delete(path)
  local copy = vim.fn.tempname()
  must(vim.uv.fs_copyfile(path, copy))
  remove(path)
  return function() must(vim.uv.fs_copyfile(copy, path, { excl = true })) end, function()
    return not vim.uv.fs_lstat(path)
  end
end

function actions.move(path, operation)
  local from = vim.uri_to_fname(operation.from)
  move(from, path)
  return function() move(path, from) end, function()
    return vim.uv.fs_lstat(path) ~= nil and not vim.uv.fs_lstat(from) and not has_unsaved_text(path)
  end
end

function actions.createFolder(path)
  must(vim.uv.fs_mkdir(path, FOLDER_MODE))
  -- It stays if the user has put something into it.
  return function() vim.uv.fs_rmdir(path) end
end

function actions.deleteFolder(path)
  local mode = must(vim.uv.fs_stat(path)).mode
  must(vim.uv.fs_rmdir(path))
  return function() vim.uv.fs_mkdir(path, mode) end
end

---@param done xqlens.Reverse[]
---@return string? failure the first
local function take_back(done)
  local first
  for index = #done, 1, -1 do
    local ok, failure = pcall(done[index].run)
    first = first or (not ok and ('cannot undo the change of %s: %s'):format(done[index].name, failure) or nil)
  end
  unsaved.update_soon()
  return first
end

---@param operations xqlens.Operation[]
---@param encoding xqlens.Encoding
---@return string? failure
function M.perform(operations, encoding)
  local buffers, done = {}, {}
  local ok, failure = pcall(function()
    for index, operation in ipairs(operations) do
      if operation.action == 'edit' then
        buffers[index] = load(operation)
      elseif has_unsaved_text(vim.uri_to_fname(operation.from or operation.uri)) then
        fail('%s has unsaved text', operation.name)
      end
    end
    for index, operation in ipairs(operations) do
      local path = vim.uri_to_fname(operation.uri)
      local run, is_safe = actions[operation.action](path, operation, buffers[index], encoding)
      table.insert(done, { name = operation.name, run = run, is_safe = is_safe })
    end
  end)
  if not ok then
    return ('%s; %s'):format(failure, take_back(done) or 'nothing was changed')
  end
  table.insert(history, done)
  unsaved.update_soon()
end

--- Takes back the changes that were applied last.
---@return string? failure
function M.undo()
  local done = history[#history]
  if not done then
    return 'no changes have been applied'
  end
  for _, reverse in ipairs(done) do
    if reverse.is_safe and not reverse.is_safe() then
      return reverse.name .. ' has been changed or closed since, so nothing was undone'
    end
  end
  return take_back(table.remove(history))
end

return M
