-- Turns the server's description of a source into a tree of entries, and that into lines.

local text = require('xqlens.text')

local M = {}

local LABEL_WIDTH = 36
--- Outranks any count.
local EXACT_NAME = 2 ^ 48

---@class xqlens.Path
---@field id string
---@field parent? integer
---@field kind 'element'|'attribute'
---@field label string
---@field path string
---@field count integer
---@field files integer
---@field summary string
---@field values { value: string, text: string, count: integer }[]
---@field location? lsp.Location
---@field more? table

---@class xqlens.Structure
---@field summary string
---@field files integer
---@field namespaces { prefix: string, uri: string }[]
---@field broken { message: string, location?: lsp.Location }[]
---@field brokenCount integer
---@field notes string[]
---@field paths xqlens.Path[]

---@class xqlens.Entry
---@field key string stays the same when the source is read again
---@field label string
---@field group? string its highlight group
---@field count? integer
---@field detail? string
---@field parent? xqlens.Entry
---@field children xqlens.Entry[]
---@field target? xqlens.Target
---@field path? xqlens.Path
---@field location? lsp.Location
---@field is_unread? boolean the server has yet to send its children

---@param parent? xqlens.Entry
---@param key string tells it from its siblings
---@param fields table
---@return xqlens.Entry
function M.add(parent, key, fields)
  fields.key, fields.parent, fields.children = (parent and parent.key or '') .. '\n' .. key, parent, {}
  if parent then
    table.insert(parent.children, fields)
  end
  return fields
end

--- Among child elements, values get a group of their own.
---@param entry xqlens.Entry
local function add_values(entry)
  local path, parent = entry.path, entry
  if path and #path.values > 0 and #entry.children > 0 then
    parent = M.add(entry, 'values', { label = 'commonest values', group = 'Comment' })
  end
  for _, value in ipairs(path and path.values or {}) do
    local target = { source = entry.target.source, path = path.id, value = value.value }
    local label = '"' .. value.text .. '"'
    M.add(parent, '=' .. value.value, { label = label, group = 'String', count = value.count, target = target })
  end
end

---@param root xqlens.Entry
---@param structure xqlens.Structure
local function add_remarks(root, structure)
  if structure.brokenCount > 0 then
    local label = text.counted(structure.brokenCount, 'file') .. ' could not be read'
    local group = M.add(root, 'broken', { label = label, group = 'DiagnosticWarn' })
    for _, broken in ipairs(structure.broken) do
      M.add(group, broken.message, { label = broken.message, location = broken.location })
    end
  end
  if #structure.namespaces > 0 then
    local label = text.counted(#structure.namespaces, 'namespace')
    local group = M.add(root, 'namespaces', { label = label, group = 'Comment' })
    for _, namespace in ipairs(structure.namespaces) do
      local prefix = namespace.prefix ~= '' and namespace.prefix or '(default)'
      M.add(group, namespace.uri, { label = prefix .. ' ' .. namespace.uri })
    end
  end
end

--- Gives a source or a path its children.
---@param top xqlens.Entry
---@param structure xqlens.Structure
---@return xqlens.Entry commonest the element with the most nodes, which is where most of the content is
function M.fill(top, structure)
  top.children, top.is_unread = {}, false
  for _, note in ipairs(structure.notes) do
    M.add(top, note, { label = note, group = 'DiagnosticInfo' })
  end
  if not top.path then
    top.detail = structure.summary
    add_remarks(top, structure)
  end
  local entries, commonest = {}, top
  for index, path in ipairs(structure.paths) do
    -- What every file has goes without saying, which leaves room for the values.
    local files = path.files < structure.files and ('in %s  '):format(text.counted(path.files, 'file')) or ''
    entries[index] = M.add(path.parent and entries[path.parent + 1] or top, path.id, {
      label = path.label,
      group = path.kind == 'element' and 'Function' or 'Type',
      count = path.count,
      detail = files .. path.summary,
      target = { source = top.target.source, path = path.id },
      path = path,
      location = path.location,
      is_unread = path.more ~= nil,
    })
    if path.kind == 'element' and path.count >= (commonest.count or 0) then
      commonest = entries[index]
    end
  end
  for _, entry in ipairs(entries) do
    if not entry.is_unread then
      add_values(entry)
    end
  end
  add_values(top)
  return commonest
end

--- The paths whose last name holds `filter`, in any case. Those that have just that name come first, and the commonest.
---@param roots xqlens.Entry[]
---@param filter string
---@return xqlens.Entry[]
function M.find(roots, filter)
  local found, ranks, pending, wanted = {}, {}, vim.list_slice(roots), vim.fn.tolower(filter)
  for _, entry in ipairs(pending) do
    vim.list_extend(pending, entry.children)
    local name = entry.path and vim.fn.tolower(entry.label)
    if name and name:find(wanted, 1, true) then
      table.insert(found, entry)
      ranks[entry] = entry.count + ((name == wanted or name:match('[^@:]*$') == wanted) and EXACT_NAME or 0)
    end
  end
  table.sort(found, function(a, b) return ranks[a] > ranks[b] or (ranks[a] == ranks[b] and a.key < b.key) end)
  return found
end

--- A line for each entry that is not inside a closed one.
---@param tops xqlens.Entry[]
---@param open table<string, boolean> by key
---@return xqlens.Line[] lines
---@return xqlens.Entry[] entries
function M.lines(tops, open)
  local entries, lines, details, label_width, count_width = {}, {}, {}, 0, 0
  ---@param entry xqlens.Entry
  ---@param depth integer
  local function visit(entry, depth)
    local is_open = open[entry.key] and #entry.children > 0
    local sign = is_open and '▾ ' or (entry.is_unread or #entry.children > 0) and '▸ ' or '  '
    local line = { { (' '):rep(depth) .. sign, 'NonText' }, { text.inline(entry.label), entry.group } }
    table.insert(entries, entry)
    table.insert(lines, line)
    -- A path that a filter found is shown outside its tree.
    table.insert(details, depth == 0 and entry.path and entry.path.path or entry.detail or '')
    if entry.count then
      label_width = math.max(label_width, math.min(LABEL_WIDTH, text.width(line[1][1] .. line[2][1])))
      count_width = math.max(count_width, #text.numeral(entry.count))
    end
    for _, child in ipairs(open[entry.key] and entry.children or {}) do
      visit(child, depth + 1)
    end
  end
  for _, top in ipairs(tops) do
    visit(top, 0)
  end
  for number, line in ipairs(lines) do
    local entry = entries[number]
    if entry.count then
      local padding = (' '):rep(label_width - text.width(line[1][1] .. line[2][1]))
      table.insert(line, { padding .. ' ' .. text.fitted(text.numeral(entry.count), count_width, true), 'Number' })
    end
    table.insert(line, details[number] ~= '' and { '  ' .. text.inline(details[number]), 'Comment' } or nil)
  end
  return lines, entries
end

return M
