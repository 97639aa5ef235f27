-- From documents to a query: a new query on a file, a folder, a path or a node, and the path to a node.

local results = require('xqlens.results')
local server = require('xqlens.server')
local source = require('xqlens.source')
local text = require('xqlens.text')

local M = {}

--- Enough for the count that a detail starts with.
local LEAST_DETAIL_WIDTH = 18

---@alias xqlens.Choice { group: string, title: string, detail: string, text: string, cursor: lsp.Position }
---@alias xqlens.Choices { uri: string, choices: xqlens.Choice[], notes: string[] }
--- A source, one of its paths, or a value of that path.
---@alias xqlens.Target { source: table, path?: string, value?: string }

local channel = server.channel()

--- The place after the cursor's character in the current window, where `a` would write.
---@param encoding xqlens.Encoding
---@return lsp.Position
function M.after_cursor(encoding)
  local line, column = vim.fn.getline('.'), vim.fn.col('.')
  local after = column - 1 + #vim.fn.matchstr(line, '.', column - 1)
  return { line = vim.fn.line('.') - 1, character = vim.str_utfindex(line, encoding, after, false) }
end

--- The reverse of `after_cursor`.
---@param position lsp.Position
---@param encoding xqlens.Encoding
function M.move_before(position, encoding)
  source.move_to(position, encoding)
  if position.character > 0 and M.after_cursor(encoding).character > position.character then
    vim.cmd('normal! h')
  end
end

--- The text goes in after the buffer has opened, so that a value from a document cannot be a modeline.
---@param uri string
---@param choice xqlens.Choice
---@param encoding xqlens.Encoding
local function create(uri, choice, encoding)
  local buffer, path = source.buffer(uri), vim.uri_to_fname(uri)
  if vim.uv.fs_stat(path) or vim.bo[buffer].modified then
    return server.warn(vim.fn.fnamemodify(path, ':~:.') .. ' is there already; save it, and try again')
  end
  local window = source.main_window()
  if window and (vim.o.hidden or not vim.bo[vim.fn.winbufnr(window)].modified) then
    vim.api.nvim_set_current_win(window)
    vim.api.nvim_win_set_buf(window, buffer)
  else
    vim.api.nvim_open_win(buffer, true, { split = 'right' })
  end
  vim.bo[buffer].buflisted, vim.bo[buffer].modeline = true, false
  vim.api.nvim_buf_set_lines(buffer, 0, -1, false, vim.split(choice.text:gsub('\n$', ''), '\n'))
  M.move_before(choice.cursor, encoding)
  local ok, cause = pcall(function() vim.cmd('silent write') end)
  if not ok then
    server.warn(tostring(cause))
  end
  results.open_for_new(buffer)
end

--- One line of the screen, if the title leaves room.
---@param choice xqlens.Choice
---@return string
local function describe(choice)
  local start = text.inline(('%s: %s  '):format(choice.group, choice.title))
  local room = vim.o.columns - #'10: () ' - text.width(start)
  return ('%s(%s)'):format(start, text.cut(text.inline(choice.detail), math.max(room, LEAST_DETAIL_WIDTH)))
end

--- Asks for queries, lets the user choose one, and creates it.
---@param client vim.lsp.Client
---@param method string
---@param params table
local function offer(client, method, params)
  channel:send(client, method, params, function(failure, reply)
    if failure then
      return server.warn(failure)
    end
    ---@cast reply xqlens.Choices
    local name = vim.fn.fnamemodify(vim.uri_to_fname(reply.uri), ':~:.')
    vim.ui.select(reply.choices, {
      prompt = text.inline(table.concat(vim.list_extend({ ('New query %s:'):format(name) }, reply.notes), ' ')),
      format_item = describe,
    }, function(choice)
      if choice then
        create(reply.uri, choice, client.offset_encoding)
      end
    end)
  end)
  channel:if_slow(function() server.progress('reading the documents') end)
end

---@param client vim.lsp.Client
---@param target xqlens.Target
function M.new_query(client, target)
  offer(client, 'xqlens/newQuery', target)
end

---@param path string a file or a folder
function M.new_query_on(path)
  server.connect(path, function(client)
    M.new_query(client, { source = { uri = vim.uri_from_fname(path) } })
  end)
end

--- Gives the node at the cursor of an XML buffer, as the server's requests name it.
---@param on_node fun(client: vim.lsp.Client, params: table)
local function at_node(on_node)
  local path, row, column = vim.api.nvim_buf_get_name(0), unpack(vim.api.nvim_win_get_cursor(0))
  if vim.bo.buftype ~= '' or vim.bo.filetype == 'xquery' or path == '' then
    return server.warn('put the cursor on a node of an XML file first')
  end
  local line, is_saved = vim.fn.getline('.'), not vim.bo.modified and vim.uv.fs_stat(path)
  local unsaved = not is_saved and table.concat(vim.api.nvim_buf_get_lines(0, 0, -1, false), '\n') or nil
  local uri = vim.uri_from_bufnr(0)
  server.connect(require('xqlens.unpacked').path(uri) or path, function(client)
    local position = { line = row - 1, character = vim.str_utfindex(line, client.offset_encoding, column, false) }
    on_node(client, { textDocument = { uri = uri }, position = position, text = unsaved })
  end)
end

function M.nodes_like()
  at_node(function(client, params) offer(client, 'xqlens/nodesLike', params) end)
end

---@param choose boolean offers the other ways to write it
function M.copy_path(choose)
  at_node(function(client, params)
    channel:send(client, 'xqlens/nodePath', params, function(failure, reply)
      if failure then
        return server.warn(failure)
      elseif not choose then
        return text.copy(reply.path, reply.path)
      end
      local function format_item(form)
        return text.inline(form.title .. ': ' .. form.text)
      end
      vim.ui.select(reply.forms, { prompt = 'Copy the path:', format_item = format_item }, function(form)
        if form then
          text.copy(form.text, form.text)
        end
      end)
    end)
  end)
end

return M
