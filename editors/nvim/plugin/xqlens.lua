-- Enables the server and adds :Xqlens. The rest loads with the first query.

if vim.g.loaded_xqlens then
  return
end
vim.g.loaded_xqlens = true

if vim.fn.has('nvim-0.11') == 0 then
  vim.notify('xqlens needs Neovim 0.11 or later.', vim.log.levels.ERROR)
  return
end

vim.api.nvim_create_user_command('Xqlens', function(command)
  require('xqlens.command').run(command)
end, {
  desc = 'Explore documents, pick nodes, show or export results, apply changes, or control live evaluation',
  nargs = '*',
  bang = true,
  complete = function(lead, line)
    return require('xqlens.command').complete(lead, line)
  end,
})

-- Without this, Neovim leaves out the namespace declaration that comes with a completed name.
vim.api.nvim_create_autocmd('LspAttach', {
  group = vim.api.nvim_create_augroup('xqlens.completion', {}),
  -- Scheduled, because the first call for a buffer sets the options, and that should be the user's.
  callback = vim.schedule_wrap(function(event)
    local client = vim.lsp.get_client_by_id(event.data.client_id)
    if client and client.name == 'xqlens' and client.attached_buffers[event.buf] then
      vim.lsp.completion.enable(true, client.id, event.buf)
      require('xqlens.unsaved').start()
    end
  end),
})

-- An open library module shows the steps for the query last used.
vim.api.nvim_create_autocmd('BufEnter', {
  group = vim.api.nvim_create_augroup('xqlens.callers', {}),
  callback = function(event)
    if vim.b[event.buf].xqlens_state then
      require('xqlens.server').execute(event.buf, 'use')
    end
  end,
})

-- The server unpacks a compressed file, or a member of an archive.
vim.api.nvim_create_autocmd('BufReadCmd', {
  group = vim.api.nvim_create_augroup('xqlens.unpacked', {}),
  pattern = 'xqlens-packed://*',
  nested = true,
  callback = function(event)
    require('xqlens.unpacked').read(event.buf)
  end,
})

vim.lsp.enable('xqlens')
