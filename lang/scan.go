package lang

import (
	"strings"
	"unicode"
	"unicode/utf8"

	input "github.com/bilevelc/bilevelc/internal/text"

	"github.com/alecthomas/participle/v2/lexer"
)

// The kinds of token.
const (
	nameToken lexer.TokenType = iota + 1
	// labelToken is a name that opens a statement with a colon. Marking it makes the grammar LL(1).
	labelToken
	keywordToken
	numberToken
	stringToken
	symbolToken
	commentToken
	invalidToken
)

func isReserved(word string) bool {
	switch word {
	case "binary", "integer", "for", "in", "if", "then", "else", "and", "or", "not", "union", "inter", "diff", "inf":
		return true
	}
	return opensStatement(word)
}

func opensStatement(word string) bool {
	switch word {
	case "set", "param", "read", "let", "leader", "follower", "var", "minimize", "maximize":
		return true
	}
	return false
}

// scanner cuts text into tokens. A copy of it is a bookmark.
type scanner struct {
	text                 string
	offset, line, column int
}

func newScanner(text string) scanner { return scanner{text: text, line: 1, column: 1} }

// next returns the next token that is not a comment.
func (s *scanner) next() lexer.Token {
	for {
		if t := s.nextOrComment(); t.Type != commentToken {
			return t
		}
	}
}

func (s *scanner) nextOrComment() lexer.Token {
	s.skipSpace()
	t := lexer.Token{Type: lexer.EOF, Pos: lexer.Position{Offset: s.offset, Line: s.line, Column: s.column}}
	if rest := s.text[s.offset:]; rest != "" {
		var length int
		t.Type, length = classify(rest)
		t.Value = rest[:length]
		s.offset += length
		s.column += utf8.RuneCountInString(t.Value)
		if t.Type == invalidToken {
			if plain := plainSymbol(t.Value); plain != "" {
				t.Type, t.Value = symbolToken, plain
			}
		}
	}
	return t
}

func (s *scanner) skipSpace() {
	for s.offset < len(s.text) {
		r, size := rune(s.text[s.offset]), 1
		if r >= utf8.RuneSelf {
			r, size = utf8.DecodeRuneInString(s.text[s.offset:])
		}
		switch {
		case r == '\n':
			s.line, s.column = s.line+1, 0
		case r == ' ' || unicode.IsSpace(r) || r == '\u200b' || r == '\ufeff':
		default:
			return
		}
		s.offset, s.column = s.offset+size, s.column+1
	}
}

// classify returns the kind and the length in bytes of the token that text starts with.
func classify(text string) (lexer.TokenType, int) {
	switch c := text[0]; {
	case isDigit(text, 0) || c == '.' && isDigit(text, 1):
		return numberToken, numberLength(text)
	case c == '#':
		line, _, _ := strings.Cut(text, "\n")
		return commentToken, len(line)
	case c == '"':
		return classifyString(text)
	}
	if length := input.NameLength(text); length > 0 {
		if isReserved(text[:length]) {
			return keywordToken, length
		}
		return nameToken, length
	}
	switch text[:min(2, len(text))] {
	case "<=", ">=", "==", "!=", "..":
		return symbolToken, 2
	case "**", "//", "/*", "=<", "=>", ":=", "&&", "||", "<>":
		return invalidToken, 2
	}
	switch text[0] {
	case '+', '-', '*', '/', '^', '(', ')', '[', ']', '{', '}', ',', ';', ':', '.', '=', '<', '>':
		return symbolToken, 1
	}
	_, size := utf8.DecodeRuneInString(text)
	return invalidToken, size
}

// plainSymbol returns what a symbol pasted from a paper stands for, or "".
func plainSymbol(symbol string) string {
	switch symbol {
	case "≤", "⩽":
		return "<="
	case "≥", "⩾":
		return ">="
	case "−":
		return "-"
	case "×":
		return "*"
	}
	return ""
}

func isDigit(text string, i int) bool { return i < len(text) && '0' <= text[i] && text[i] <= '9' }

func skipDigits(text string, i int) int {
	for isDigit(text, i) {
		i++
	}
	return i
}

func numberLength(text string) int {
	i := skipDigits(text, 0)
	if rest := text[i:]; strings.HasPrefix(rest, ".") && !strings.HasPrefix(rest, "..") {
		i = skipDigits(text, i+1)
	}
	if i+1 < len(text) && (text[i] == 'e' || text[i] == 'E') {
		digits := i + 1
		if text[digits] == '+' || text[digits] == '-' {
			digits++
		}
		if isDigit(text, digits) {
			return skipDigits(text, digits)
		}
	}
	return i
}

// classifyString returns an invalid token for a string that its line does not close.
func classifyString(text string) (lexer.TokenType, int) {
	i := 1
	for ; i < len(text) && text[i] != '\n'; i++ {
		if text[i] == '"' {
			return stringToken, i + 1
		}
		if isEscape(text[i:]) {
			i++
		}
	}
	return invalidToken, i
}

// isEscape knows only \" and \\, so that the backslashes of a Windows path stand for themselves.
func isEscape(text string) bool {
	return strings.HasPrefix(text, `\"`) || strings.HasPrefix(text, `\\`)
}

func unquote(literal string) string {
	text := literal[1 : len(literal)-1]
	if !strings.Contains(text, `\`) {
		return text
	}
	return strings.NewReplacer(`\"`, `"`, `\\`, `\`).Replace(text)
}

func positionOf(t *lexer.Token) Pos {
	return Pos{int32(t.Pos.Line), int32(t.Pos.Column), int32(utf8.RuneCountInString(t.Value))}
}

// endsOperand reports whether an expression can end with t.
func endsOperand(t *lexer.Token) bool {
	switch t.Value {
	case ")", "]", "}", "inf":
		return true
	}
	return t.Type == nameToken || t.Type == numberToken || t.Type == stringToken
}
