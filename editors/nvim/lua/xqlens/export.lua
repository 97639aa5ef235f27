-- :Xqlens save and :Xqlens export. The server writes the file.

local results = require('xqlens.results')
local server = require('xqlens.server')
local text = require('xqlens.text')

local M = {}

local FORMATS = { 'csv', 'tsv', 'json', 'jsonl', 'xlsx', 'table', 'text' }
--- What each adds to `xqlens/export`.
local SWITCHES = {
  ['--source'] = { source = true },
  ['--source-only'] = { sourceOnly = true },
  ['--keep-formulas'] = { keepFormulas = true },
  ['--no-header'] = { header = false },
  ['--no-bom'] = { bom = false },
}

---@return string[]
function M.options()
  local formats = vim.tbl_map(function(format) return '--format=' .. format end, FORMATS)
  return vim.fn.sort(vim.list_extend(formats, vim.tbl_keys(SWITCHES)))
end

---@param words string[]
---@return string? file
---@return table fields
local function parse(words)
  local names, fields = {}, {}
  for _, word in ipairs(words) do
    local option, value = word:match('^(%-%-%l+)=(.*)')
    if SWITCHES[word] then
      fields = vim.tbl_extend('force', fields, SWITCHES[word])
    elseif option == '--format' and vim.list_contains(FORMATS, value) then
      fields.format = value
    elseif option == '--source' then
      fields.source = vim.split(value, ',', { trimempty = true })
    elseif vim.startswith(word, '--') then
      server.warn(('there is no option %s; use one of %s'):format(word, table.concat(M.options(), ', ')))
      return nil, fields
    else
      table.insert(names, word)
    end
  end
  fields.source = fields.source or fields.sourceOnly
  return table.concat(names, ' '), fields
end

--- The filter, the sorting and the source columns of the results split. While the user picks, those only serve
--- to find candidates, and the rows to write are the picked ones.
---@param query integer
---@return table
local function on_show(query)
  local drawn = (results.of(query) or {}).drawn
  if not drawn or drawn.view.name == 'text' then
    return {}
  elseif drawn.is_picking then
    return { source = drawn.params.source }
  end
  return vim.tbl_extend('error', drawn.params, { list = drawn.view.name })
end

---@param subcommand 'save'|'export' `save` writes the whole result, and `export` the rows that the split lists
---@param query integer
---@param words string[]
---@param overwrite boolean
function M.write(subcommand, query, words, overwrite)
  local file, fields = parse(words)
  if not file then
    return
  elseif file == '' then
    return server.warn(('name a file: :Xqlens %s {file}'):format(subcommand))
  end
  local path = vim.fn.fnamemodify(file, ':p')
  if vim.uv.fs_stat(path) and not overwrite then
    return server.warn(('%s exists; :Xqlens! %s overwrites it'):format(file, subcommand))
  end
  local shown = subcommand == 'export' and on_show(query) or {}
  local params = vim.tbl_extend('force', shown, fields, { target = vim.uri_from_fname(path) })
  local channel = server.channel()
  channel:request(query, 'xqlens/export', params, function(failure, reply)
    if failure or reply.error then
      return server.warn(failure or reply.error)
    end
    local filter = (shown.filter or '') ~= '' and (' with "%s"'):format(shown.filter) or ''
    vim.notify(('xqlens: saved %s, %s%s'):format(file, text.counted(reply.rows, 'row'), filter))
    for _, warning in ipairs(reply.warnings) do
      server.warn(warning)
    end
  end)
  channel:if_slow(function() server.progress('writing ' .. file) end)
end

return M
