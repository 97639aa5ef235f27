-- :Xqlens and its subcommands.

local beside = require('xqlens.beside')
local log = require('xqlens.log')
local results = require('xqlens.results')
local server = require('xqlens.server')

local M = {}

---@type table<string, fun(query: integer, argument: string, bang: boolean)>
local subcommands = {
  pick = function() require('xqlens.picker').open() end,
  results = results.toggle,
  save = results.save,
  translate = function(query) beside.show('translate', query) end,
  explain = function(query) beside.show('explain', query) end,
  pause = function(query) server.execute(query, 'pause', { paused = true }) end,
  resume = function(query) server.execute(query, 'pause', { paused = false }) end,
  rerun = function(query) server.execute(query, 'rerun') end,
  log = function(_, level) log.run(level) end,
  context = function(query, file)
    local path = file ~= '' and vim.fn.fnamemodify(file, ':p') or nil
    server.execute(query, 'setContext', { context = path and vim.uri_from_fname(path) or vim.NIL })
  end,
}

---@return string[]
local function names()
  return vim.fn.sort(vim.tbl_keys(subcommands))
end

---@param command { fargs: string[], bang: boolean }
function M.run(command)
  local name = command.fargs[1] or 'pick'
  if not subcommands[name] then
    return server.warn(('there is no subcommand %s; use one of %s'):format(name, table.concat(names(), ', ')))
  end
  local buffer = vim.api.nvim_get_current_buf()
  local query = results.query_of(buffer) or beside.query_of(buffer) or buffer
  if vim.bo[query].filetype ~= 'xquery' and name ~= 'log' then
    return server.warn('this buffer is not a query')
  end
  subcommands[name](query, table.concat(command.fargs, ' ', 2), command.bang)
end

---@param lead string
---@param line string
---@return string[]
function M.complete(lead, line)
  local subcommand = line:match('Xq%w*!?%s+(%w+)%s')
  if subcommand and subcommand ~= 'log' then
    return (subcommand == 'context' or subcommand == 'save') and vim.fn.getcompletion(lead, 'file') or {}
  end
  return vim.tbl_filter(function(name) return vim.startswith(name, lead) end, subcommand and log.LEVELS or names())
end

return M
