-- The server's configuration. `vim.lsp.config('xqlens', { ... })` overrides any of it.

---@type vim.lsp.Config
return {
  cmd = { require('xqlens.install').program(), 'lsp' },
  filetypes = { 'xquery' },
  -- Queries read only below the root, so the wider marker comes first.
  root_markers = { '.git', 'xqlens.toml' },
  flags = { debounce_text_changes = 30 },
  capabilities = { workspace = { codeLens = { refreshSupport = true } } },
  commands = {
    -- The server would show the plan as a message.
    ['xqlens.explain'] = function(_, context)
      require('xqlens.beside').show('explain', context.bufnr)
    end,
    ['xqlens.preview'] = function(_, context)
      require('xqlens.changes').preview(context.bufnr)
    end,
    ['xqlens.apply'] = function(command, context)
      require('xqlens.changes').apply(context.bufnr, command.arguments[1].token)
    end,
    -- A quick fix has just edited the settings, which count only once they are saved.
    ['xqlens.saveSettings'] = function(command)
      vim.api.nvim_buf_call(vim.uri_to_bufnr(command.arguments[1].file), function()
        vim.cmd('silent update')
      end)
    end,
  },
  handlers = {
    ['xqlens/status'] = function(_, status)
      require('xqlens.server').on_status(status)
    end,
    ['window/logMessage'] = function(_, params)
      require('xqlens.log').on_message(params)
    end,
    ['workspace/codeLens/refresh'] = function(_, _, context)
      require('xqlens.lenses').refresh_all(context.client_id)
      return vim.NIL
    end,
    ['workspace/applyEdit'] = function(...)
      return require('xqlens.server').on_edit(...)
    end,
  },
}
