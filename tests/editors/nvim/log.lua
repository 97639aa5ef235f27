-- The server's log, turned on by the command and by the option.
-- XQLENS_BINARY=... nvim --clean -l tests/editors/nvim/log.lua

local Editor = dofile(vim.fs.dirname(arg[0]) .. '/editor.lua')

local bin = vim.fn.tempname()
vim.fn.mkdir(bin)
assert(vim.uv.fs_symlink(vim.fn.fnamemodify(vim.env.XQLENS_BINARY, ':p'), bin .. '/xqlens'))
local options = { data = vim.fn.tempname(), path = bin .. ':' .. vim.env.PATH }

---@param editor table
---@return string
local function log(editor)
  return table.concat(editor:lines_of('xqlens://log'), '\n')
end

options.arguments = { '-c', 'lua vim.lsp.config("xqlens", { init_options = { allowProcedures = true } })' }
local editor = Editor.start(options)
editor:write('count(doc("articles.xml")//title)')
editor:expect(log, '')
editor:press(':Xqlens log loud<CR>')
editor:expect(editor.messages, { holds = { 'there is no log level loud' } })
editor:press(':Xqlens log debug<CR>A + 1<Esc>')
editor:expect(log, { holds = { 'info  evaluate{query=query.xq', 'compile: parse{module=query.xq' } })
editor:expect(editor.screen, { holds = { 'request{method=' } })
-- The other options still hold.
editor:press(':edit! shop/big-orders-python.xq<CR>')
editor:expect(function() return table.concat(editor:results()) end, { holds = { ' 45600 ' } })
editor:stop()
io.write('ok      turns the log on while the server runs\n')

options.arguments = { '-c', 'lua vim.lsp.config("xqlens", { init_options = { log = "info" } })' }
editor = Editor.start(options)
editor:write('count(doc("articles.xml")//title)')
editor:press(':Xqlens log<CR>')
editor:expect(log, { holds = { 'load{file=articles.xml' } })
editor:stop()
io.write('ok      logs from the start with the option\n')
