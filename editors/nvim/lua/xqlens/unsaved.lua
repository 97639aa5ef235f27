-- Lets queries see the unsaved text of XML files. The server hears of a buffer only while it is
-- modified, and is never attached to it, so the buffer keeps its own options, keys and servers.

local M = {}

local FILETYPES = { 'xml', 'xslt', 'xsd', 'dtd', 'docbk', 'html', 'xhtml', 'svg' }
local DELAY_MILLIS = 60
local HEAD_LINES = 5

--- For each server, the URI and the version of each buffer that it was given.
---@type table<integer, table<integer, { uri: string, version: integer }>>
local shared = vim.defaulttable(function() return {} end)

local timer = assert(vim.uv.new_timer())

--- Many endings of XML, such as `.tei`, have no filetype.
---@param buffer integer
local function is_unsaved_xml(buffer)
  if not vim.api.nvim_buf_is_loaded(buffer) then
    return false
  end
  local options = vim.bo[buffer]
  local name = vim.api.nvim_buf_get_name(buffer)
  if not options.modified or options.buftype ~= '' or options.filetype == 'xquery' or name == '' then
    return false
  end
  local head = table.concat(vim.api.nvim_buf_get_lines(buffer, 0, HEAD_LINES, false))
  return vim.list_contains(FILETYPES, options.filetype) or vim.endswith(name, '.ent') or head:find('^%s*<') ~= nil
end

---@param buffer integer
function M.text_of(buffer)
  local lines = vim.api.nvim_buf_get_lines(buffer, 0, -1, false)
  return table.concat(lines, '\n') .. (vim.bo[buffer].endofline and '\n' or '')
end

---@param client vim.lsp.Client
local function update(client)
  local given = shared[client.id]
  for buffer, known in pairs(given) do
    if not is_unsaved_xml(buffer) or vim.uri_from_bufnr(buffer) ~= known.uri then
      given[buffer] = nil
      client:notify('textDocument/didClose', { textDocument = { uri = known.uri } })
    end
  end
  for _, buffer in ipairs(vim.tbl_filter(is_unsaved_xml, vim.api.nvim_list_bufs())) do
    local document = { uri = vim.uri_from_bufnr(buffer), version = vim.b[buffer].changedtick }
    if not given[buffer] then
      local item = vim.tbl_extend('error', document, { languageId = 'xml', text = M.text_of(buffer) })
      client:notify('textDocument/didOpen', { textDocument = item })
    elseif given[buffer].version ~= document.version then
      local changes = { { text = M.text_of(buffer) } }
      client:notify('textDocument/didChange', { textDocument = document, contentChanges = changes })
    end
    given[buffer] = document
  end
end

--- No event tells of an edit in a hidden buffer.
function M.update_soon()
  timer:start(DELAY_MILLIS, 0, vim.schedule_wrap(function()
    vim.iter(vim.lsp.get_clients({ name = 'xqlens' })):each(update)
  end))
end

--- Called for each query that a server attaches to.
function M.start()
  local events = {
    'TextChanged', 'TextChangedI', 'TextChangedP', 'BufModifiedSet',
    'BufWritePost', 'BufReadPost', 'BufFilePost', 'BufUnload', 'BufEnter',
  }
  vim.api.nvim_create_autocmd(events, {
    group = vim.api.nvim_create_augroup('xqlens.unsaved', {}),
    callback = function() M.update_soon() end,
  })
  M.update_soon()
end

return M
