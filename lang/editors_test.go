package lang

import (
	"encoding/json"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The manual and the editors' grammar each list the reserved words.
func TestReservedWordsAgree(t *testing.T) {
	manual, err := os.ReadFile("../docs/reference/language.md")
	require.NoError(t, err)
	listed := regexp.MustCompile("Reserved words: `([^`]*)`").FindSubmatch(manual)
	require.NotNil(t, listed)

	content, err := os.ReadFile("../docs/editors/syntaxes/bl.tmLanguage.json")
	require.NoError(t, err)
	var grammar struct{ Patterns []struct{ Match string } }
	require.NoError(t, json.Unmarshal(content, &grammar))
	var highlighted []string
	for _, pattern := range grammar.Patterns {
		if words := regexp.MustCompile(`^\\b\(?([a-z|]+)\)?\\b$`).FindStringSubmatch(pattern.Match); words != nil {
			highlighted = append(highlighted, strings.Split(words[1], "|")...)
		}
	}

	assert.ElementsMatch(t, strings.Fields(string(listed[1])), highlighted)
	for _, word := range highlighted {
		assert.True(t, isReserved(word), word)
	}
}
