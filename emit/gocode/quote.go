package gocode

import (
	"regexp"
	"strings"
	"unicode"
)

// mostQuotedLines is how much of a long statement stands above its code.
const mostQuotedLines = 8

// quotesOf returns, for each statement of a model in turn, a Go comment with the model's
// own comments on it and its text. A block gets only its comments.
func quotesOf(text string) (quotes []string) {
	pieces := regexp.MustCompile(`(?s)#[^\n]*|"(?:\\["\\]|[^"\n])*"|[\p{L}\p{N}\p{M}_]+|.`)
	var remarks []string
	start, depth, isBlock, isSameLine := -1, 0, false, false
	for _, at := range pieces.FindAllStringIndex(text, -1) {
		piece := text[at[0]:at[1]]
		if start < 0 {
			switch {
			case piece[0] == '#' && isSameLine:
				quotes[len(quotes)-1] += comment(strings.TrimLeft(piece, "# "))
				continue
			case piece[0] == '#':
				remarks = append(remarks, strings.TrimLeft(piece, "# "))
				continue
			case strings.TrimSpace(piece) == "" || piece == "}":
				isSameLine = isSameLine && piece != "\n"
				continue
			}
			start, isBlock = at[0], piece == "leader" || piece == "follower"
		}
		switch {
		case piece == "[":
			depth++
		case piece == "]":
			depth--
		case piece == ";", piece == "{" && isBlock && depth == 0:
			if lines := strings.Split(text[start:at[1]], "\n"); !isBlock && len(lines) > mostQuotedLines {
				remarks = append(append(remarks, lines[:mostQuotedLines]...), "...")
			} else if !isBlock {
				remarks = append(remarks, lines...)
			}
			quotes, remarks, start, isSameLine = append(quotes, comment(remarks...)), nil, -1, true
		}
	}
	return quotes
}

// comment keeps any text from ending the comment or from being a directive. The indentation
// keeps gofmt from taking it for documentation, in which it would turn a leading + into a -.
func comment(lines ...string) string {
	var b strings.Builder
	for _, line := range lines {
		letters := []rune(strings.Map(func(r rune) rune {
			if !unicode.IsPrint(r) {
				return ' '
			}
			return r
		}, strings.ReplaceAll(line, "+build", "+ build")))
		if len(letters) > 2*lineWidth {
			letters = append(letters[:2*lineWidth], []rune(" ...")...)
		}
		b.WriteString(strings.TrimRight("\t// "+string(letters), " ") + "\n")
	}
	return b.String()
}
