-- The translation and the plan beside a query, and the leave for external procedures.
-- XQLENS_BINARY=... nvim --clean -l tests/editors/nvim/beside.lua

local Editor = dofile(vim.fs.dirname(arg[0]) .. '/editor.lua')

local bin = vim.fn.tempname()
vim.fn.mkdir(bin)
assert(vim.uv.fs_symlink(vim.fn.fnamemodify(vim.env.XQLENS_BINARY, ':p'), bin .. '/xqlens'))
local options = { data = vim.fn.tempname(), path = bin .. ':' .. vim.env.PATH }

---@param name string
---@return fun(editor: table): string
local function text_of(name)
  return function(editor)
    return table.concat(editor:lines_of('xqlens://' .. name), '\n')
  end
end

local editor = Editor.start(options)
editor:write('for $a in doc("articles.xml")//title where $a ftcontains "XML" return 1')
editor:press(':Xqlens translate<CR>')
editor:expect(text_of('translate'), { holds = { '$a contains text "XML" return 1', '(: Warning: ' } })
editor:expect('vim.fn.win_screenpos(vim.fn.bufwinid("xqlens://translate"))[2] > 1', true)
editor:press('A, mf:id(/)<Esc>')
editor:expect(text_of('translate'), { holds = { '`mf:id` has no translation' } })
editor:press('0')
editor:eval('vim.lsp.buf.code_action({ apply = true, filter = function(a) return a.title == "Show the plan" end })')
editor:expect(text_of('explain'), { holds = { 'index of words' } })
editor:press(':edit! shop/big-orders-python.xq<CR>')
editor:expect(editor.results_title, { holds = { 'mf:not-allowed' } })
editor:stop()
io.write('ok      shows the translation and the plan beside the query\n')

options.arguments = { '-c', 'lua vim.lsp.config("xqlens", { init_options = { allowProcedures = true } })' }
editor = Editor.start(options)
editor:press(':edit shop/big-orders-python.xq<CR>')
editor:expect('vim.b.xqlens_state', 'done')
editor:press(':Xqlens results<CR>')
editor:expect(text_of('results'), { holds = { ' 45600 ' } })
editor:stop()
io.write("ok      starts external procedures with the user's leave\n")
