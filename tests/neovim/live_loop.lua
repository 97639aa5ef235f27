-- Types a query, runs its lenses and finishes it, with Neovim's own LSP client.
-- Run in a folder that holds hamlet.xml and tei/, with the server's path as the argument.
local server = arg[1]
local PATIENCE = 300000

local function equal(found, expected)
  assert(vim.deep_equal(found, expected), vim.inspect({ found = found, expected = expected }))
end

local function run(...)
  local done = vim.system({ server, "run", ... }):wait()
  assert(done.code == 0 and done.stderr == "", done.stderr)
  return vim.split(done.stdout, "\n", { trimempty = true })
end

local function text()
  return table.concat(vim.api.nvim_buf_get_lines(0, 0, -1, true), "\n")
end

local function ask(client, method, params)
  params.textDocument = vim.lsp.util.make_text_document_params()
  local reply = assert(client:request_sync(method, params, PATIENCE, 0))
  assert(not reply.err, vim.inspect(reply.err))
  return reply.result
end

--- Has Neovim fetch and show the lenses, until the summary is the expected one.
local function lenses_with(summary)
  local lenses
  local shown = vim.wait(PATIENCE, function()
    vim.lsp.codelens.refresh({ bufnr = 0 })
    lenses = vim.lsp.codelens.get(0)
    return lenses[1] and lenses[1].command.title == summary
  end, 100)
  assert(shown, summary .. " is not in " .. vim.inspect(lenses))
  return lenses
end

--- Runs a lens as a user does: from the list that Neovim offers for the line.
local function click(lens)
  local before = text()
  vim.ui.select = function(choices, _, choose)
    choose(vim.iter(choices):find(function(choice)
      return choice.lens.command.title == lens.command.title
    end))
  end
  vim.api.nvim_win_set_cursor(0, { lens.range.start.line + 1, 0 })
  vim.lsp.codelens.run()
  assert(vim.wait(PATIENCE, function()
    return text() ~= before
  end))
  return lens.command.arguments[1].node
end

local function loop(case)
  vim.cmd.edit(case.file)
  local config = { name = "xqlens", cmd = { server, "lsp" }, root_dir = vim.fn.getcwd() }
  local client = vim.lsp.get_client_by_id(vim.lsp.start(config))
  assert(vim.wait(PATIENCE, function()
    return client.initialized and client.attached_buffers[vim.api.nvim_get_current_buf()]
  end))
  vim.api.nvim_feedkeys("i" .. case.query .. "\27", "nx", false)

  local lenses = lenses_with(case.summary)
  local scores = {}
  for index = 4, 5 do
    assert(lenses[index].command.title:find(case.title), lenses[index].command.title)
    table.insert(scores, tonumber(lenses[index].command.title:match(" (0%.%d%d) ")))
  end
  assert(#scores == (case.ranked and 2 or 0))
  assert(not case.ranked or scores[1] >= scores[2])

  local function ticks(count)
    return vim.tbl_map(function(lens)
      return vim.fn.strcharpart(lens.command.title, 0, 1)
    end, vim.list_slice(lenses_with(("%s · %d picked"):format(case.summary, count)), 4, 5))
  end
  local off, on = case.ranked and "☆" or "☐", case.ranked and "★" or "☑"
  local first = click(lenses[4])
  equal(ticks(1), { on, off })
  local ids = ('"%s", "%s"'):format(first, click(vim.lsp.codelens.get(0)[5]))
  equal((text():gsub(",\n +", ", ")), case.picked:format(ids))
  equal(ticks(2), { on, on })

  vim.api.nvim_feedkeys("Goreturn $s/" .. case.line .. "\27", "nx", false)
  vim.cmd.write()
  local live = ask(client, "xqlens/result", { offset = 0, limit = 1000 })
  assert(live.total >= 2)
  equal(vim.split(table.concat(live.items, "\n"), "\n"), run(case.file))
  equal(run(case.file), run("-e", case.same_as:format(ids)))
end

-- Picks the first two speeches, which the check finds without IDs.
local function selecting(file, speeches, summary, line)
  local query = "for $s in " .. speeches
  return {
    file = file,
    query = query,
    summary = summary,
    title = "OPHELIA",
    line = line,
    picked = query .. "[mf:select(., (%s))]",
    same_as = "(" .. speeches .. ")[position() = (1, 2)]/" .. line,
  }
end

local function judging(file, query, summary, line)
  return {
    file = file,
    query = query,
    summary = summary,
    title = "[Gg]host",
    line = line,
    ranked = true,
    picked = query:sub(1, -2) .. " judgeRel (%s)]",
    same_as = "((%s) ! mf:node(.))/../" .. line,
  }
end

-- The counts are those of Saxon-HE.
local tei = 'declare default element namespace "http://www.tei-c.org/ns/1.0"; '
local cases = {
  selecting("a.xq", 'doc("hamlet.xml")//SPEECH[SPEAKER = "OPHELIA"]', "58 SPEECH", "LINE"),
  judging("b.xq", 'for $s score $r in doc("hamlet.xml")//SPEECH[LINE ftcontains "ghost"]', "7 LINE", "LINE"),
  selecting("c.xq", 'collection("tei")//*:sp[@who = "#Ophelia_Ham"]', "58 sp", "*:l"),
  judging("d.xq", tei .. 'for $s score $r in collection("tei")//sp[l ftcontains "ghost"]', "31 l", "*:l"),
}
for _, case in ipairs(cases) do
  loop(case)
end
print(#cases .. " loops passed")
