-- Previewing, applying and undoing the changes of a query.
-- XQLENS_BINARY=... nvim --clean -l tests/editors/nvim/changes.lua [part of a test's name]

local suite = dofile(vim.fs.dirname(arg[0]) .. '/suite.lua')
local Editor, test = suite.Editor, suite.test

local function write(editor, name, bytes)
  local file = assert(io.open(editor.folder .. '/' .. name, 'wb'))
  file:write(bytes)
  file:close()
end

local function read(editor, name)
  local file = io.open(editor.folder .. '/' .. name, 'rb')
  local bytes = file and file:read('*a')
  return bytes, file and file:close() and nil
end

local function on_disk(name)
  return function(editor) return (read(editor, name)) end
end

local function diff(editor)
  return table.concat(editor:lines_of('xqlens://changes'), '\n')
end

local function words(prefix, picked)
  local lines = { '<r>' }
  for number = 1, 20 do
    local id = prefix .. number
    local kind = vim.list_contains(picked, id) and 'né' or 'old'
    table.insert(lines, ("  <w xml:id='%s'>🌊<i k='%s'/></w>"):format(id, kind))
  end
  return vim.list_extend(lines, { '</r>' })
end

test('picks three of many targets, applies them, and undoes that in all files', function(editor)
  vim.fn.mkdir(editor.folder .. '/w')
  editor:create('w/a.xml', words('a', {}))
  editor:create('w/b.xml', words('b', {}))
  editor:write('for $w in collection("w")//w\nreturn replace value of node $w/i/@k with "né"')
  editor:expect(Editor.screen, { holds = { '40 changes in 2 files · Preview · Apply' } })
  editor:expect(Editor.results_title, { holds = { '40 changes in 2 files' } })
  editor:pick_at('for')
  editor:expect(function() return #editor:ticks() end, 40)
  editor:press('2G 3G 25G ')
  editor:expect(Editor.results_title, { holds = { '3 changes in 2 files' } })
  editor:press('q:Xqlens preview<CR>')
  editor:expect(diff, { holds = { "+  <w xml:id='a2'>🌊<i k='né'/></w>", "-  <w xml:id='b5'>🌊<i k='old'/></w>" } })
  editor:screenshot('changes')

  editor:expect_message('Xqlens apply', 'applied 3 changes in 2 files')
  editor:expect(function() return editor:lines_of('w/a.xml') end, words('a', { 'a2', 'a3' }))
  editor:expect(function() return editor:lines_of('w/b.xml') end, words('b', { 'b5' }))
  assert(vim.deep_equal(vim.fn.readfile(editor.folder .. '/w/a.xml'), words('a', {})))
  editor:expect_message('Xqlens undo', 'undid the changes')
  editor:expect(function() return editor:lines_of('w/a.xml') end, words('a', {}))
  editor:expect(function() return editor:lines_of('w/b.xml') end, words('b', {}))
  editor:expect('vim.fn.getbufvar("w/a.xml", "&modified")', 0)
end)

test('keeps encodings, marks, line ends and a missing last one', function(editor)
  local function declared(encoding, body)
    return vim.iconv(('<?xml version="1.0" encoding="%s"?>\n%s\n'):format(encoding, body), 'utf-8', encoding)
  end
  local function files(value)
    local body = ('<r>ü<w n="%s"/></r>'):format(value)
    local function wide(order)
      return vim.system({ 'iconv', '-f', 'utf-8', '-t', order }, { stdin = '\u{FEFF}' .. body .. '\r\n' }):wait().stdout
    end
    return {
      latin = declared('ISO-8859-1', body),
      ascii = declared('ISO-8859-1', (body:gsub('ü', ''))),
      windows = declared('windows-1252', (body:gsub('ü', '€'))),
      little = wide('utf-16le'),
      big = wide('utf-16be'),
      marked = '\u{FEFF}' .. body,
      crlf = '<!-- -->\r\n' .. body .. '\r\n',
    }
  end
  vim.fn.mkdir(editor.folder .. '/e')
  for name, bytes in pairs(files('1')) do
    write(editor, 'e/' .. name .. '.xml', bytes)
  end
  editor:write('for $n in collection("e")//@n return replace value of node $n with "é"')
  editor:expect(Editor.results_title, { holds = { '7 changes in 7 files' } })
  editor:expect_message('Xqlens apply', 'applied 7 changes')
  editor:press(':silent wall<CR>')
  for name, bytes in pairs(files('é')) do
    editor:expect(on_disk('e/' .. name .. '.xml'), bytes)
  end
  editor:expect_message('Xqlens undo', 'undid')
  editor:press(':silent wall<CR>')
  for name, bytes in pairs(files('1')) do
    editor:expect(on_disk('e/' .. name .. '.xml'), bytes)
  end
end)

test('edits unsaved text, and refuses mixed line ends and an undo that would lose work', function(editor)
  editor:create('a.xml', { '<r>', '<p/>', '</r>' })
  editor:write('delete nodes doc("a.xml")//p')
  editor:press(':split a.xml<CR>A<lt>q/><lt>p/><Esc><C-w>p')
  editor:expect(Editor.results_title, { holds = { '2 changes in 1 file' } })
  editor:expect_message('Xqlens apply', 'applied 2 changes')
  editor:expect(function() return editor:lines_of('a.xml') end, { '<r><q/>', '', '</r>' })
  editor:expect(Editor.results_title, { holds = { 'o changes' } })
  editor:press('<C-w>pGo<lt>!-- mine --><Esc><C-w>p')
  editor:expect_message('Xqlens undo', 'a.xml has been changed or closed since')

  write(editor, 'm.xml', '<r>\r\n<p/>\n</r>')
  editor:press(':%s/a.xml/m.xml<CR>')
  editor:expect(Editor.results_title, { holds = { '1 change in 1 file' } })
  editor:expect_message('Xqlens apply', '--write')
end)

test('creates, moves and deletes files, and undoes that', function(editor)
  write(editor, 'old.txt', 'moved')
  write(editor, 'gone.txt', 'deleted')
  write(editor, 'log.txt', 'one\n')
  editor:write([[declare namespace file = "http://expath.org/ns/file"; file:create-dir("out"), ]]
    .. [[file:write-binary("out/b", xs:base64Binary("AP8=")), file:move("old.txt", "new.txt"), ]]
    .. [[file:delete("gone.txt"), file:append-text("log.txt", "two")]])
  editor:expect(function() return table.concat(editor:rows(), '\n') end, { holds = { 'moved from old.txt' } })
  editor:expect_message('Xqlens apply', 'applied')
  editor:press(':silent wall<CR>')
  editor:expect(on_disk('log.txt'), 'one\ntwo')
  assert(read(editor, 'out/b') == '\0\255' and read(editor, 'new.txt') == 'moved')
  assert(not read(editor, 'gone.txt') and not read(editor, 'old.txt'))
  editor:expect_message('Xqlens undo', 'undid')
  editor:press(':silent wall<CR>')
  editor:expect(on_disk('log.txt'), 'one\n')
  assert(read(editor, 'old.txt') == 'moved' and read(editor, 'gone.txt') == 'deleted')
  assert(not vim.uv.fs_stat(editor.folder .. '/out') and not read(editor, 'new.txt'))
end)

suite.finish()
