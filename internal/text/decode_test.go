package text_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/bilevelc/bilevelc/internal/text"
)

func TestDecode(t *testing.T) {
	for name, data := range map[string]string{
		"UTF-8":               "Köln\n€\n",
		"UTF-8 with a mark":   "\ufeffKöln\r\n€\r\n",
		"Windows-1252":        "K\xf6ln\r\x80\r",
		"two encodings":       "Köln\n\x80\n",
		"doubled line ends":   "Köln\r\r\n€\r\r\n\x1a",
		"UTF-16LE":            "\xff\xfeK\x00\xf6\x00l\x00n\x00\r\x00\n\x00\xac\x20\n\x00",
		"UTF-16BE":            "\xfe\xff\x00K\x00\xf6\x00l\x00n\x00\n\x20\xac\x00\n",
		"UTF-16 with no mark": "K\x00\xf6\x00l\x00n\x00\n\x00\xac\x20\n\x00",
	} {
		assert.Equal(t, "Köln\n€\n", text.Decode([]byte(data)), name)
	}
}
