package subscript

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestSplit(t *testing.T) {
	assert.Equal(t, []Part{
		{"buyer", []Subscript{{"-1", true}}},
		{".flow", []Subscript{{`New "York", [NY]`, false}, {"007", false}, {"7", false}}},
	}, Split(`buyer[-1].flow["New \"York\", [NY]",007,"7"]`))
	assert.Equal(t, []Part{{"a", []Subscript{{"1", true}}}, {Stem: ".price"}}, Split("a[1].price"))
	for _, whole := range []string{"", "x", "x[", "x[]", "x[1", "x[1,]", "[1]", "x[[1]]", `x["a"b]`, "x[1][2]"} {
		assert.Equal(t, []Part{{Stem: whole}}, Split(whole))
	}
}
