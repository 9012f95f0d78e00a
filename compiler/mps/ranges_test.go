package mps

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

const (
	auxByName  = "N 1 M 1 LC y LR band LO 1"
	auxByIndex = "N 1 M 1 LC 1 LR 0 LO 1"
)

func readWithWarnings(t *testing.T, name, text, aux string) (*ir.Bilevel, string, error) {
	var warnings string
	folder := folderWith(t, name, withLines(text), "m.aux", aux)
	model, err := Read(t.Context(), filepath.Join(folder, name), Options{Warn: func(d *ir.Diagnostic) { warnings += d.Message }})
	return model, warnings, err
}

func TestRewrittenRangesStayTheFollowers(t *testing.T) {
	for rows, want := range map[string][2]int{
		"band: x + y - Rgband = 2|cap: x <= 3|bounds|Rgband <= 6":         {2, 1},
		"band: x + y + MPS_Rgband = 8|cap: x <= 3|bounds|MPS_Rgband <= 6": {2, 1},
		"band: x + y - ~r_1 = 2|cap: x <= 3|bounds|~r_1 <= 6":             {2, 1},
		"band: x + y <= 8|x + y >= 2|cap: x <= 3":                         {1, 2},
	} {
		model, warnings, err := readWithWarnings(t, "m.lp", "max x + 3 y|st|"+rows+"|end", auxByName)
		require.NoError(t, err, rows)
		require.Equal(t, want, [2]int{len(model.Followers[0].Vars), len(model.Followers[0].Rows)}, rows)
		require.Len(t, model.Leader.Vars, 1, rows)
		require.Contains(t, warnings, "range", rows)
	}
}

func TestTheLeadersOwnPartsAreLeftAlone(t *testing.T) {
	for _, rows := range []string{"band: x + y <= 8|floor: x + y >= 2", "band: x + y - spare = 2", "band: x + y - Rgband = 2|Rgband + x <= 4"} {
		model, warnings, err := readWithWarnings(t, "m.lp", "max x + 3 y|st|"+rows+"|end", auxByName)
		require.NoError(t, err, rows)
		require.Equal(t, [2]int{1, 1}, [2]int{len(model.Followers[0].Vars), len(model.Followers[0].Rows)}, rows)
		require.Empty(t, warnings, rows)
	}
}

func TestRewrittenRangesThatShiftIndicesAreRefused(t *testing.T) {
	for text, aux := range map[string]string{
		"max x + 3 y|st|band: x + y <= 8|x + y >= 2|end":               auxByIndex,
		"max x + 3 y|st|band_lhs: x + y >= 2|band_rhs: x + y <= 8|end": auxByIndex,
		"max x|st|band: x - Rgband + y = 2|end":                        "N 1 M 1 LC 2 LR 0 LO 1",
	} {
		_, _, err := readWithWarnings(t, "m.lp", text, aux)
		requireFault(t, err, "range")
	}
}

func TestWarnsOfTheSenseCommentOfPuLP(t *testing.T) {
	const rest = "ROWS| N obj| L band|COLUMNS| y obj 1 band 1|RHS|ENDATA"
	model, warnings, err := readWithWarnings(t, "m.mps", "*SENSE:Maximize|NAME m|"+rest, auxByName)
	require.NoError(t, err)
	require.False(t, model.Leader.Objective.Maximize)
	require.Contains(t, warnings, "minimized")
	_, warnings, err = readWithWarnings(t, "m.mps", "*SENSE:Maximize|NAME m|OBJSENSE MAX|"+rest, auxByName)
	require.NoError(t, err)
	require.Empty(t, warnings)
}
