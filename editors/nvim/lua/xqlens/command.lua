-- :Xqlens and its subcommands.

local beside = require('xqlens.beside')
local changes = require('xqlens.changes')
local export = require('xqlens.export')
local log = require('xqlens.log')
local picker = require('xqlens.picker')
local results = require('xqlens.results')
local server = require('xqlens.server')
local starter = require('xqlens.starter')
local structure = require('xqlens.structure')

local M = {}

---@class xqlens.Call
---@field query integer the current query; only subcommands that need none may get nil
---@field words string[] the arguments
---@field argument string the same as one text
---@field bang boolean

--- The file or folder that the user named, or else the current one. `%` and `%:h` work as in other commands.
---@param argument string
---@return string?
local function documents(argument)
  if argument == '' then
    local name = vim.bo.filetype ~= 'xquery' and vim.api.nvim_buf_get_name(0) or ''
    argument = vim.b.netrw_curdir or vim.uv.fs_stat(name) and name or '.'
  elseif argument:find('^%%[:phr]*$') then
    argument = vim.fn.expand(argument)
  end
  local path = vim.fs.normalize(vim.fn.fnamemodify(argument, ':p'), { expand_env = false })
  if not vim.uv.fs_stat(path) then
    return server.warn('there is no file or folder ' .. argument)
  end
  return path
end

--- The first query on show in this tab page.
---@return integer?
local function visible_query()
  return vim.iter(vim.fn.tabpagebuflist()):find(function(buffer) return vim.bo[buffer].filetype == 'xquery' end)
end

---@type table<string, fun(call: xqlens.Call)>
local on_query = {
  results = function(call) results.toggle(call.query, call.argument) end,
  save = function(call) export.write('save', call.query, call.words, call.bang) end,
  export = function(call) export.write('export', call.query, call.words, call.bang) end,
  translate = function(call) beside.show('translate', call.query) end,
  explain = function(call) beside.show('explain', call.query) end,
  preview = function(call) changes.preview(call.query) end,
  apply = function(call) changes.apply(call.query) end,
  pause = function(call) server.execute(call.query, 'pause', { paused = true }) end,
  resume = function(call) server.execute(call.query, 'pause', { paused = false }) end,
  rerun = function(call) server.execute(call.query, 'rerun') end,
  context = function(call)
    local path = call.argument ~= '' and vim.fn.fnamemodify(call.argument, ':p') or nil
    server.execute(call.query, 'setContext', { context = path and vim.uri_from_fname(path) or vim.NIL })
  end,
}

---@type table<string, fun(call: xqlens.Call)>
local anywhere = {
  log = function(call) log.run(call.argument) end,
  path = function(call) starter.copy_path(call.bang) end,
  undo = changes.undo,
  like = starter.nodes_like,
  pick = function()
    if vim.bo.filetype == 'xquery' or not picker.resume() then
      picker.open()
    end
  end,
  new = function(call)
    local path = documents(call.argument)
    if path then
      starter.new_query_on(path)
    end
  end,
  structure = function(call)
    if call.query and call.argument == '' then
      return structure.open(call.query)
    end
    local path = documents(call.argument)
    if path then
      structure.open(call.query or visible_query(), path)
    end
  end,
}

---@return string[]
local function names()
  return vim.fn.sort(vim.list_extend(vim.tbl_keys(on_query), vim.tbl_keys(anywhere)))
end

--- The query in the current window, or the one that a split of the plugin is about.
---@return integer?
local function current_query()
  local buffer = vim.api.nvim_get_current_buf()
  for _, split in ipairs({ results, beside, changes, picker, structure }) do
    buffer = split.query_of(buffer) or buffer
  end
  return vim.api.nvim_buf_is_valid(buffer) and vim.bo[buffer].filetype == 'xquery' and buffer or nil
end

---@param command { fargs: string[], bang: boolean }
function M.run(command)
  local name, words, query = command.fargs[1] or 'pick', vim.list_slice(command.fargs, 2), current_query()
  local subcommand = on_query[name] or anywhere[name]
  if not subcommand then
    return server.warn(('there is no subcommand %s; use one of %s'):format(name, table.concat(names(), ', ')))
  elseif on_query[name] and not query then
    return server.warn('this buffer is not a query')
  end
  subcommand({ query = query, words = words, argument = table.concat(words, ' '), bang = command.bang })
end

---@param lead string
---@param line string
---@return string[]
function M.complete(lead, line)
  local subcommand = line:match('Xq%w*!?%s+(%w+)%s')
  local words = subcommand and {} or names()
  if subcommand == 'log' then
    words = log.LEVELS
  elseif subcommand == 'results' then
    words = { 'auto', unpack(results.VIEWS) }
  elseif (subcommand == 'save' or subcommand == 'export') and vim.startswith(lead, '-') then
    words = export.options()
  elseif vim.list_contains({ 'context', 'save', 'export', 'structure', 'new' }, subcommand) then
    return vim.fn.getcompletion(lead, 'file')
  end
  return vim.tbl_filter(function(word) return vim.startswith(word, lead) end, words)
end

return M
