// The tokens that need more than a regular expression: nested comments, the text of
// constructors, a lone slash, the `?` of a type, and words that are keywords only by what follows.

#include "tree_sitter/alloc.h"
#include "tree_sitter/parser.h"

#include <string.h>

// In the order of `externals` in grammar/keywords.js. The keywords follow, in that of KEYWORDS.
enum Token {
  COMMENT,
  ELEMENT_TEXT,
  QUOT_TEXT,
  APOS_TEXT,
  STRING_TEXT,
  INTERPOLATION_END,
  LONE_SLASH,
  OCCURRENCE_MARK,
  FIRST_KEYWORD,
};

// What must follow a word for it to be a keyword.
enum Follower {
  PAREN = 1,
  BRACE = 2,
  DOLLAR = 4,
  NAME_AND_BRACE = 8,
  // An annotation, or any name but an operator: no expression goes on like that.
  DECLARATION = 16,
  // `(`, unless the call could be to a function of the query.
  EXTENSION_CALL = 32,
  // Anything: the `function` of `declare default function namespace`.
  NAMESPACE_URI = 64,
};

typedef struct {
  const char *word;
  unsigned followers;
  // Further words that may follow, each between spaces.
  const char *next_words;
} Keyword;

static const Keyword KEYWORDS[] = {
    {"array", PAREN, ""},
    {"attribute", PAREN, ""},
    {"comment", PAREN, ""},
    {"document-node", PAREN, ""},
    {"element", PAREN, ""},
    {"empty-sequence", PAREN, ""},
    {"function", PAREN, ""},
    {"item", PAREN, ""},
    {"map", PAREN, ""},
    {"namespace-node", PAREN, ""},
    {"node", PAREN, ""},
    {"processing-instruction", PAREN, ""},
    {"schema-attribute", PAREN, ""},
    {"schema-element", PAREN, ""},
    {"text", PAREN, ""},

    {"about", EXTENSION_CALL, ""},
    {"array", BRACE, ""},
    {"at", 0, " least most "},
    {"attribute", BRACE | NAME_AND_BRACE, ""},
    {"comment", BRACE, ""},
    {"copy", DOLLAR, ""},
    {"declare", DECLARATION, ""},
    {"delete", 0, " node nodes "},
    {"document", BRACE, ""},
    {"element", BRACE | NAME_AND_BRACE, ""},
    {"every", DOLLAR, ""},
    {"for", DOLLAR, " sliding tumbling "},
    {"function", NAMESPACE_URI, ""},
    {"if", PAREN, ""},
    {"import", DECLARATION, ""},
    {"insert", 0, " node nodes "},
    {"invoke", 0, " updating "},
    {"let", DOLLAR, " score "},
    {"map", BRACE, ""},
    {"module", DECLARATION, ""},
    {"namespace", BRACE | NAME_AND_BRACE, ""},
    {"nexi", EXTENSION_CALL, ""},
    {"ordered", BRACE, ""},
    {"processing-instruction", BRACE | NAME_AND_BRACE, ""},
    {"rename", 0, " node "},
    {"replace", 0, " node value "},
    {"some", DOLLAR, ""},
    {"switch", PAREN, ""},
    {"text", BRACE, ""},
    {"try", BRACE, ""},
    {"typeswitch", PAREN, ""},
    {"unordered", BRACE, ""},
    {"update", 0, " delete insert rename replace value "},
    {"updating", DOLLAR, " function "},
    {"validate", BRACE, " lax strict type "},
    {"xquery", DECLARATION, ""},
};

enum {
  KEYWORD_COUNT = sizeof KEYWORDS / sizeof *KEYWORDS,
  // No rule has this token, so it is valid only during error recovery, when all are.
  ERROR_SENTINEL = FIRST_KEYWORD + KEYWORD_COUNT,
  WORD_CAPACITY = 24,
};

static const char OPERATORS[] =
    " and cast castable contains div eq except ftcontains ge gt idiv instance intersect is le lt"
    " mod ne or otherwise to transform treat union update ";

static const char STANDARD_FUNCTIONS[] = "http://www.w3.org/2005/xpath-functions";

typedef struct {
  // Whether the module has a default function namespace in which it may declare functions.
  bool own_functions;
} Scanner;

// A name, cut short if it is longer than any keyword.
typedef struct {
  char text[WORD_CAPACITY + 1];
} Word;

// The text after a word, with white space and comments left out.
typedef struct {
  int32_t first;
  Word word;
  int32_t after_word;
} Following;

static void advance(TSLexer *lexer) { lexer->advance(lexer, false); }

static bool accept(TSLexer *lexer, int32_t c) {
  if (lexer->lookahead != c) return false;
  advance(lexer);
  return true;
}

static bool is_one_of(int32_t c, const char *set) { return c > 0 && c < 128 && strchr(set, c); }

static bool is_space(int32_t c) { return c == ' ' || c == '\t' || c == '\r' || c == '\n'; }

// Outside names, literals and comments only ASCII is valid, so all the rest may count as letters.
static bool is_name_start(int32_t c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_' || c >= 128;
}

static bool is_name_char(int32_t c) { return is_name_start(c) || is_one_of(c, "-.0123456789"); }

static Word read_word(TSLexer *lexer) {
  Word word = {{0}};
  for (size_t length = 0; is_name_char(lexer->lookahead); advance(lexer)) {
    if (length < WORD_CAPACITY) word.text[length++] = lexer->lookahead < 128 ? lexer->lookahead : '?';
  }
  return word;
}

static bool is_listed(const Word *word, const char *list) {
  size_t length = strlen(word->text);
  for (const char *space = strchr(list, ' '); space; space = strchr(space + 1, ' ')) {
    if (strncmp(space + 1, word->text, length) == 0 && space[length + 1] == ' ') return true;
  }
  return false;
}

// Reads on from just after `(:`. False if the comment never ends.
static bool finish_comment(TSLexer *lexer) {
  for (size_t depth = 1; !lexer->eof(lexer);) {
    if (accept(lexer, '(')) {
      if (accept(lexer, ':')) depth++;
    } else if (accept(lexer, ':')) {
      if (accept(lexer, ')') && --depth == 0) return true;
    } else {
      advance(lexer);
    }
  }
  return false;
}

// The next character that is neither white space nor in a comment. Only `(` is consumed.
static int32_t peek(TSLexer *lexer) {
  for (;;) {
    while (is_space(lexer->lookahead)) advance(lexer);
    if (!accept(lexer, '(')) return lexer->lookahead;
    if (!accept(lexer, ':')) return '(';
    if (!finish_comment(lexer)) return 0;
  }
}

static Following read_following(TSLexer *lexer) {
  Following following = {peek(lexer), {{0}}, 0};
  if (!is_name_start(following.first)) return following;
  following.word = read_word(lexer);
  if (accept(lexer, ':')) {
    following.word.text[0] = ':';
    read_word(lexer);
  }
  // `Q{` opens a URI or the content of something named Q; a constructor either way.
  following.after_word = peek(lexer);
  return following;
}

static bool is_satisfied(const Scanner *scanner, const Keyword *keyword, const Following *next) {
  unsigned wanted = keyword->followers;
  if (wanted & NAMESPACE_URI) return true;
  if (next->first == '(') return (wanted & PAREN) || ((wanted & EXTENSION_CALL) && !scanner->own_functions);
  if (next->first == '{') return wanted & BRACE;
  if (next->first == '$') return wanted & DOLLAR;
  if (next->first == '%') return wanted & DECLARATION;
  if (!is_name_start(next->first)) return false;
  if (wanted & NAME_AND_BRACE) return next->after_word == '{';
  if (wanted & DECLARATION) return !is_listed(&next->word, OPERATORS);
  return is_listed(&next->word, keyword->next_words);
}

static bool is_at_standard_uri(TSLexer *lexer) {
  int32_t quote = lexer->lookahead;
  if (!accept(lexer, '"') && !accept(lexer, '\'')) return false;
  for (const char *c = STANDARD_FUNCTIONS; *c; c++) {
    if (!accept(lexer, *c)) return false;
  }
  return lexer->lookahead == quote;
}

static bool scan_keyword(Scanner *scanner, TSLexer *lexer, const bool *valid) {
  Word word = read_word(lexer);
  lexer->mark_end(lexer);
  Following next = {0, {{0}}, 0};
  bool looked = false;
  for (unsigned i = 0; i < KEYWORD_COUNT; i++) {
    const Keyword *keyword = &KEYWORDS[i];
    if (!valid[FIRST_KEYWORD + i] || strcmp(keyword->word, word.text) != 0) continue;
    if (keyword->followers == NAMESPACE_URI && valid[ERROR_SENTINEL]) continue;
    if (!looked) next = read_following(lexer);
    looked = true;
    if (!is_satisfied(scanner, keyword, &next)) continue;
    if (keyword->followers == NAMESPACE_URI) scanner->own_functions = !is_at_standard_uri(lexer);
    lexer->result_symbol = FIRST_KEYWORD + i;
    return true;
  }
  return false;
}

// A slash stands alone only if the next token cannot start a step.
static bool scan_lone_slash(TSLexer *lexer) {
  advance(lexer);
  lexer->mark_end(lexer);
  lexer->result_symbol = LONE_SLASH;
  if (lexer->lookahead == '/') return false;
  int32_t next = peek(lexer);
  if (next == '<') {
    advance(lexer);
    return lexer->lookahead == '<' || lexer->lookahead == '=';
  }
  return !is_name_start(next) && !is_one_of(next, "*@.$(\"'[?%`0123456789");
}

static bool scan_text(TSLexer *lexer, enum Token token, const char *stops) {
  bool any = false;
  for (; !lexer->eof(lexer) && !is_one_of(lexer->lookahead, stops); any = true) advance(lexer);
  lexer->mark_end(lexer);
  lexer->result_symbol = token;
  return any;
}

// Stops before "`{" and "]``".
static bool scan_string_text(TSLexer *lexer) {
  lexer->result_symbol = STRING_TEXT;
  for (bool any = false;; any = true) {
    lexer->mark_end(lexer);
    if (lexer->eof(lexer)) return any;
    if (accept(lexer, ']')) {
      if (lexer->lookahead != '`') continue;
      // An end once marked cannot move back, so a bracket before a backtick is a token alone.
      if (any) return true;
      lexer->mark_end(lexer);
      advance(lexer);
      return lexer->lookahead != '`';
    }
    if (!accept(lexer, '`')) {
      advance(lexer);
    } else if (lexer->lookahead == '{') {
      return any;
    }
  }
}

bool tree_sitter_xquery_ext_external_scanner_scan(void *payload, TSLexer *lexer, const bool *valid) {
  if (!valid[ERROR_SENTINEL]) {
    if (valid[ELEMENT_TEXT]) return scan_text(lexer, ELEMENT_TEXT, "{}<&");
    if (valid[QUOT_TEXT]) return scan_text(lexer, QUOT_TEXT, "{}<&\"");
    if (valid[APOS_TEXT]) return scan_text(lexer, APOS_TEXT, "{}<&'");
    if (valid[STRING_TEXT]) return scan_string_text(lexer);
    if (valid[INTERPOLATION_END]) {
      lexer->result_symbol = INTERPOLATION_END;
      return accept(lexer, '`');
    }
  }
  while (is_space(lexer->lookahead)) lexer->advance(lexer, true);
  if (accept(lexer, '(')) {
    lexer->result_symbol = COMMENT;
    return accept(lexer, ':') && finish_comment(lexer);
  }
  if (lexer->lookahead == '?') {
    lexer->result_symbol = OCCURRENCE_MARK;
    return valid[OCCURRENCE_MARK] && !valid[ERROR_SENTINEL] && accept(lexer, '?');
  }
  if (lexer->lookahead == '/') return valid[LONE_SLASH] && !valid[ERROR_SENTINEL] && scan_lone_slash(lexer);
  return is_name_start(lexer->lookahead) && scan_keyword(payload, lexer, valid);
}

void *tree_sitter_xquery_ext_external_scanner_create(void) { return ts_calloc(1, sizeof(Scanner)); }

void tree_sitter_xquery_ext_external_scanner_destroy(void *payload) { ts_free(payload); }

unsigned tree_sitter_xquery_ext_external_scanner_serialize(void *payload, char *buffer) {
  buffer[0] = ((Scanner *)payload)->own_functions;
  return 1;
}

void tree_sitter_xquery_ext_external_scanner_deserialize(void *payload, const char *buffer, unsigned length) {
  ((Scanner *)payload)->own_functions = length > 0 && buffer[0];
}
