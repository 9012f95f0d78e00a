package cli_test

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/cmd/bilevelc/internal/cli"
	"github.com/bilevelc/bilevelc/compiler"
)

// TestModelingPages runs the code blocks of a page in order. A block with a file
// name after its language is saved, a model or a part of one must compile, and the
// commands of a console block must print the lines shown, among others.
func TestModelingPages(t *testing.T) {
	block := regexp.MustCompile("(?ms)^```(\\w*) ?(\\S*)\n(.*?)^```$")
	for _, page := range []string{"guide/tutorial.md", "guide/data.md", "guide/prices.md", "reference/language.md", "../README.md"} {
		t.Run(page, func(t *testing.T) {
			content, err := os.ReadFile("../../../../docs/" + page)
			require.NoError(t, err)
			t.Chdir(t.TempDir())
			blocks := block.FindAllStringSubmatch(strings.ReplaceAll(string(content), "\r", ""), -1)
			require.NotEmpty(t, blocks)
			for _, match := range blocks {
				switch language, file, text := match[1], match[2], match[3]; {
				case file != "":
					require.NoError(t, os.WriteFile(file, []byte(text), 0o600))
				case language == "console":
					replayConsole(t, text)
				case language == "bl":
					if !strings.Contains(text, "leader") {
						text += "leader { minimize 0; } follower { minimize 0; }"
					}
					_, err := compiler.Compile(t.Context(), "block.bl", []byte(text), compiler.Options{})
					require.NoError(t, err)
				default:
					require.Contains(t, []string{"ebnf", "sh"}, language, "nothing runs this block:\n%s", text)
				}
			}
		})
	}
}

func replayConsole(t *testing.T, session string) {
	squeeze := func(text string) string { return regexp.MustCompile(` *\n\s*| +`).ReplaceAllString(text, " ") }
	var rest, printed string
	for line := range strings.Lines(session) {
		if command, isCommand := strings.CutPrefix(line, "$ bilevelc "); isCommand {
			var output strings.Builder
			code := cli.Run(t.Context(), strings.Fields(command), &output, &output)
			printed = output.String()
			require.True(t, code == 0 || strings.Contains(session, "error:"), "%s%s", line, printed)
			rest = squeeze("\n" + printed + "\n")
			continue
		}
		// Three dots stand for what varies or is left out.
		for part := range strings.SplitSeq(line, "...") {
			part = strings.TrimSpace(squeeze(part))
			if part != "" && !strings.Contains(line, "...") {
				part = " " + part + " "
			}
			_, after, found := strings.Cut(rest, part)
			require.True(t, found, "%q is missing from:\n%s", line, printed)
			rest = " " + after
		}
	}
}
