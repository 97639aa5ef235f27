-- Draws each line's lenses above it. After the line, where Neovim 0.11 puts them, they run off the screen.

local changes = require('xqlens.changes')
local server = require('xqlens.server')

local M = {}

local namespace = vim.api.nvim_create_namespace('xqlens.lenses')

---@type table<integer, xqlens.Channel>
local channels = vim.defaulttable(server.channel)

--- A virtual line above the first line shows only if the window is scrolled up to it.
---@param buffer integer
local function uncover_top(buffer)
  for _, window in ipairs(vim.fn.win_findbuf(buffer)) do
    vim.api.nvim_win_call(window, function()
      if vim.fn.line('w0') == 1 then
        vim.fn.winrestview({ topfill = 1 })
      end
    end)
  end
end

---@param buffer integer
---@param lenses lsp.CodeLens[]
local function draw(buffer, lenses)
  local rows = {} ---@type table<integer, [string, string?][]>
  for _, lens in ipairs(lenses) do
    local line = lens.range.start.line
    local is_apply = lens.command.command == 'xqlens.apply'
    if is_apply then
      changes.note_seen(buffer, lens.command.arguments[1].token)
    end
    if rows[line] then
      local is_part = is_apply or lens.command.title == 'Preview' and lens.command.command == 'xqlens.preview'
      table.insert(rows[line], { is_part and ' · ' or ' │ ', 'LspCodeLensSeparator' })
    else
      local indent = (vim.api.nvim_buf_get_lines(buffer, line, line + 1, false)[1] or ''):match('^%s*')
      rows[line] = { { (' '):rep(vim.fn.strdisplaywidth(indent)) } }
    end
    table.insert(rows[line], { lens.command.title, 'LspCodeLens' })
  end
  vim.api.nvim_buf_clear_namespace(buffer, namespace, 0, -1)
  for line, row in pairs(rows) do
    local mark = { virt_lines = { row }, virt_lines_above = true, right_gravity = false, strict = false }
    vim.api.nvim_buf_set_extmark(buffer, namespace, line, 0, mark)
  end
  if rows[0] then
    uncover_top(buffer)
  end
end

---@param client_id integer
function M.refresh_all(client_id)
  local client = vim.lsp.get_client_by_id(client_id)
  for buffer in pairs(client and vim.g.xqlens_lenses ~= false and client.attached_buffers or {}) do
    channels[buffer]:request(buffer, 'textDocument/codeLens', {}, function(failure, lenses)
      if failure or not vim.api.nvim_buf_is_loaded(buffer) then
        return
      end
      draw(buffer, lenses or {})
      if vim.fn.has('nvim-0.12') == 0 then
        -- For vim.lsp.codelens.run(), which in 0.11 knows only saved lenses.
        vim.lsp.codelens.save(lenses or {}, buffer, client_id)
      end
    end)
  end
end

vim.api.nvim_create_autocmd('LspDetach', {
  group = vim.api.nvim_create_augroup('xqlens.lenses', {}),
  callback = function(event)
    local client = vim.lsp.get_client_by_id(event.data.client_id)
    if client and client.name == 'xqlens' then
      channels[event.buf]:drop()
      channels[event.buf] = nil
      vim.b[event.buf].xqlens_state = nil
      vim.api.nvim_buf_clear_namespace(event.buf, namespace, 0, -1)
    end
  end,
})

return M
