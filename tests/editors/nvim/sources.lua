-- Quick fixes for files, and the unsaved text of XML files.
-- XQLENS_BINARY=... nvim --clean -l tests/editors/nvim/sources.lua [part of a test's name]

local suite = dofile(vim.fs.dirname(arg[0]) .. '/suite.lua')
local Editor, test = suite.Editor, suite.test

local function diagnostics(editor)
  local messages = 'vim.tbl_map(function(it) return it.message end, vim.diagnostic.get(vim.fn.bufnr("query.xq")))'
  return table.concat(editor:eval(messages), '\n')
end

local function lenses(editor)
  return editor:eval([[vim.iter(vim.lsp.codelens.get(vim.fn.bufnr('query.xq'))):map(function(lens)
    return lens.command.title
  end):join(' | ')]])
end

local function fix(editor, title)
  local choose = 'vim.lsp.buf.code_action({ apply = true, filter = function(it) return it.title == %q end })'
  editor:eval(choose:format(title))
end

local function settings(editor)
  return vim.fn.readfile(editor.folder .. '/xqlens.toml')
end

test('mends a mistyped folder, takes in its other files, and skips a broken one', function(editor)
  vim.fn.mkdir(editor.folder .. '/mail')
  editor:create('mail/a.xml', { '<r><p/></r>' })
  editor:create('mail/b.tei', { '<r><p/><p/></r>' })
  editor:create('mail/c.tei', { '<r>', '</p>' })
  editor:create('xqlens.toml', { '# Our edition', '', '[variables]', 'year = 1850' })
  editor:write('collection("mial")//p => count()')
  editor:press('0')
  editor:expect(diagnostics, { holds = { 'did you mean "mail"?' } })
  fix(editor, 'Use "mail"')
  editor:expect(diagnostics, { holds = { 'leaves out 2 files', 'mail/b.tei' } })
  fix(editor, 'Use "mail/**/*.{xml,tei}"')
  editor:expect(diagnostics, { holds = { 'mail/c.tei:2:1' } })
  fix(editor, 'Set skip-broken-files = true in xqlens.toml')
  editor:expect(diagnostics, { holds = { 'skipped mail/c.tei' } })
  editor:expect(settings, { '# Our edition', '', 'skip-broken-files = true', '[variables]', 'year = 1850' })
  editor:expect(Editor.rows, { '3' })
end)

test('creates the settings file for a fix', function(editor)
  vim.fn.delete(editor.folder .. '/xqlens.toml')
  editor:create('book.xml', { '<r xmlns:xi="http://www.w3.org/2001/XInclude"><xi:include href="part.xml"/></r>' })
  editor:create('part.xml', { '<p/>' })
  editor:write('doc("book.xml")//p => count()')
  editor:press('0')
  editor:expect(diagnostics, { holds = { 'book.xml:1:' } })
  fix(editor, 'Set xinclude = true in xqlens.toml')
  editor:expect(Editor.rows, { '1' })
  editor:expect(function() return settings(editor)[1] end, 'xinclude = true')
  editor:press(':split part.xml<CR>cc<lt>p><lt>p/><lt>/p><Esc>')
  editor:expect(Editor.rows, { '2' })
end)

test('follows the unsaved text of an XML file', function(editor)
  editor:create('a.tei', { '<r>', '<p/>', '</r>' })
  editor:write('doc("a.tei")//p')
  editor:expect(lenses, { holds = { '1 ' } })
  editor:press(':split a.tei<CR>jo<lt>p/><lt>p')
  editor:expect(diagnostics, { holds = { 'a.tei:3:5: the tag <p has no closing >' } })
  editor:press('/>')
  editor:expect(lenses, { holds = { '3 ' } })
  editor:expect(diagnostics, '')
  editor:expect('#vim.lsp.get_clients({ bufnr = 0 }) + #vim.diagnostic.get(0)', 0)
  editor:press('<Esc>:bdelete!<CR>')
  editor:expect(function() return lenses(editor):find('3 ') == nil and lenses(editor):find('1 ') ~= nil end, true)
  editor:press(':split a.tei<CR>jyyp:write<CR>')
  editor:expect(lenses, { holds = { '2 ' } })
end)

suite.finish()
