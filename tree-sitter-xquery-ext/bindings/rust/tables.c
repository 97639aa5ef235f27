// Reads the generated tables and runs the generated lexer, for automaton.rs.
// Every function checks its arguments, so any value is safe to pass.

#include "tree_sitter/parser.h"

const TSLanguage *tree_sitter_xquery_ext(void);

enum { REFUSE, SHIFT, SKIP_EXTRA, REDUCE_RULE, ACCEPT };

typedef struct {
  uint16_t kind;
  // The state of a shift, or the symbol of a reduction.
  uint16_t target;
  uint16_t child_count;
} Action;

typedef struct {
  uint32_t start;
  uint32_t end;
  uint16_t symbol;
  bool found;
  // All that the scanner remembers.
  char memory;
} Lexed;

static uint16_t look_up(TSStateId state, TSSymbol symbol) {
  const TSLanguage *language = tree_sitter_xquery_ext();
  if (state >= language->state_count || symbol >= language->symbol_count) return 0;
  if (state < language->large_state_count) {
    return language->parse_table[state * language->symbol_count + symbol];
  }
  const uint16_t *data =
      &language->small_parse_table[language->small_parse_table_map[state - language->large_state_count]];
  for (uint16_t groups = *data++; groups > 0; groups--) {
    uint16_t value = *data++;
    for (uint16_t symbols = *data++; symbols > 0; symbols--) {
      if (*data++ == symbol) return value;
    }
  }
  return 0;
}

uint16_t xquery_ext_token_count(void) { return (uint16_t)tree_sitter_xquery_ext()->token_count; }

const char *xquery_ext_symbol_name(TSSymbol symbol) {
  const TSLanguage *language = tree_sitter_xquery_ext();
  return symbol < language->symbol_count ? language->symbol_names[symbol] : "";
}

TSStateId xquery_ext_goto(TSStateId state, TSSymbol rule) {
  return rule < xquery_ext_token_count() ? 0 : look_up(state, rule);
}

Action xquery_ext_action(TSStateId state, TSSymbol token) {
  uint16_t index = token < xquery_ext_token_count() ? look_up(state, token) : 0;
  const TSParseActionEntry *entry = &tree_sitter_xquery_ext()->parse_actions[index];
  for (unsigned i = 1; i <= entry->entry.count; i++) {
    TSParseAction action = entry[i].action;
    if (action.type == TSParseActionTypeAccept) return (Action){ACCEPT, 0, 0};
    if (action.type == TSParseActionTypeReduce) {
      return (Action){REDUCE_RULE, action.reduce.symbol, action.reduce.child_count};
    }
    if (action.type == TSParseActionTypeShift && !action.shift.repetition) {
      return (Action){action.shift.extra ? SKIP_EXTRA : SHIFT, action.shift.state, 0};
    }
  }
  return (Action){REFUSE, 0, 0};
}

typedef struct {
  TSLexer base;
  const uint8_t *text;
  uint32_t length, position, width, start, end;
  bool marked;
} Lexer;

static void decode(Lexer *lexer) {
  uint32_t left = lexer->length - lexer->position;
  uint8_t first = left ? lexer->text[lexer->position] : 0;
  uint32_t width = first < 0x80 ? 1 : first < 0xE0 ? 2 : first < 0xF0 ? 3 : 4;
  lexer->width = width < left ? width : left;
  int32_t c = width == 1 ? first : first & (0xFF >> (width + 1));
  for (uint32_t i = 1; i < lexer->width; i++) c = c << 6 | (lexer->text[lexer->position + i] & 0x3F);
  lexer->base.lookahead = c;
}

static void advance(TSLexer *base, bool skip) {
  Lexer *lexer = (Lexer *)base;
  lexer->position += lexer->width;
  if (skip) lexer->start = lexer->position;
  decode(lexer);
}

static void mark_end(TSLexer *base) {
  Lexer *lexer = (Lexer *)base;
  lexer->end = lexer->position;
  lexer->marked = true;
}

static bool eof(const TSLexer *base) {
  const Lexer *lexer = (const Lexer *)base;
  return lexer->position == lexer->length;
}

static TSLexer *restart(Lexer *lexer, uint32_t position) {
  lexer->position = lexer->start = position;
  lexer->marked = false;
  decode(lexer);
  return &lexer->base;
}

static Lexed lexed(const Lexer *lexer, TSSymbol symbol, char memory) {
  return (Lexed){lexer->start, lexer->marked ? lexer->end : lexer->position, symbol, true, memory};
}

// Tries what tree-sitter tries, in its order: the scanner, the lexer, then keywords.
Lexed xquery_ext_lex(TSStateId state, const uint8_t *text, uint32_t length, uint32_t position, char memory) {
  const TSLanguage *language = tree_sitter_xquery_ext();
  Lexed nothing = {position, position, 0, false, memory};
  if (state >= language->state_count || position > length) return nothing;
  TSLexerMode mode = language->lex_modes[state];
  Lexer lexer = {.base = {.advance = advance, .mark_end = mark_end, .eof = eof}, .text = text, .length = length};

  void *scanner = mode.external_lex_state ? language->external_scanner.create() : NULL;
  if (scanner) {
    const bool *valid = &language->external_scanner.states[mode.external_lex_state * language->external_token_count];
    char saved[TREE_SITTER_SERIALIZATION_BUFFER_SIZE];
    language->external_scanner.deserialize(scanner, &memory, 1);
    bool found = language->external_scanner.scan(scanner, restart(&lexer, position), valid);
    language->external_scanner.serialize(scanner, saved);
    language->external_scanner.destroy(scanner);
    if (found) return lexed(&lexer, language->external_scanner.symbol_map[lexer.base.result_symbol], saved[0]);
  }

  if (!language->lex_fn(restart(&lexer, position), mode.lex_state)) return nothing;
  Lexed token = lexed(&lexer, lexer.base.result_symbol, memory);
  if (token.symbol == language->keyword_capture_token &&
      language->keyword_lex_fn(restart(&lexer, token.start), 0) && lexer.end == token.end &&
      look_up(state, lexer.base.result_symbol)) {
    token.symbol = lexer.base.result_symbol;
  }
  return token;
}
