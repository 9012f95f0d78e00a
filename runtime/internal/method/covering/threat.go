package covering

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// threat is a reply with what it is worth under other decisions. Wherever all of needs and none of killers
// are pulled, the follower can take from the leader at least level, less the weights of the parts that are hit.
type threat struct {
	level          float64
	needs, killers set
	parts          []part
}

// maxStored limits the bytes of a list of threats.
const maxStored = 1 << 26 / work.Shrink / work.Shrink / work.Shrink

func (t *threat) bytes() int {
	bytes := 100 + 16*len(t.needs)
	for _, p := range t.parts {
		bytes += 50 + 4*len(p.levers)
	}
	return bytes
}

// part is hit if one of its levers is pulled. Only a part with one lever may have a negative weight.
type part struct {
	weight float64
	levers []int32
}

func (p *part) isHit(pulled set) bool {
	return slices.ContainsFunc(p.levers, func(l int32) bool { return pulled.has(int(l)) })
}

// reader turns replies into threats.
type reader struct {
	*game
	// fallback is, for a variable that the follower can give up without breaking a row, the bound that it then takes. Else it is NaN.
	fallback, costs []float64
	// liftable lists such variables whose rows with a lever hold no second lever and no second such variable.
	liftable []int
	columns  [][]ir.Term
}

func newReader(g *game) *reader {
	r := &reader{game: g, fallback: make([]float64, len(g.vars)), costs: make([]float64, len(g.vars)), columns: make([][]ir.Term, len(g.vars))}
	for _, t := range g.cost.terms {
		r.costs[t.Var] = t.Coef
	}
	for j, v := range g.vars {
		lower, upper := v.Lower, v.Upper
		if v.Integer {
			lower, upper = math.Ceil(lower), math.Floor(upper)
		}
		if r.fallback[j] = lower; r.costs[j] > 0 {
			r.fallback[j] = upper
		}
		if r.costs[j] == 0 || math.IsInf(r.fallback[j], 0) {
			r.fallback[j] = math.NaN()
		}
	}
	for _, row := range append(g.rows[:len(g.rows):len(g.rows)], row{effects: g.cost.effects}) {
		least, most := g.span(&row)
		for _, t := range row.terms {
			if rises := t.Coef*r.costs[t.Var] > 0; rises && most > row.upper || !rises && least < row.lower {
				r.fallback[t.Var] = math.NaN()
			}
		}
		for _, e := range row.effects {
			for _, t := range e.terms {
				r.fallback[t.Var] = math.NaN()
			}
		}
	}
	r.findLiftable()
	return r
}

// span returns the range of a row over all decisions and all values of the follower's variables.
func (g *game) span(r *row) (least, most float64) {
	least, most = g.spanOf(r.terms)
	for _, e := range r.effects {
		low, high := g.spanOf(e.terms)
		least, most = least+min(low+e.shift, 0), most+max(high+e.shift, 0)
	}
	return least, most
}

func (g *game) spanOf(terms []ir.Term) (least, most float64) {
	for _, t := range terms {
		a, b := t.Coef*g.vars[t.Var].Lower, t.Coef*g.vars[t.Var].Upper
		least, most = least+min(a, b), most+max(a, b)
	}
	return least, most
}

func (r *reader) canDrop(j int) bool { return !math.IsNaN(r.fallback[j]) }

func (r *reader) findLiftable() {
	isTied := make([]bool, len(r.vars))
	for i, row := range r.rows {
		var droppable []int
		for _, t := range row.terms {
			if r.columns[t.Var] = append(r.columns[t.Var], ir.Term{Var: i, Coef: t.Coef}); r.canDrop(t.Var) {
				droppable = append(droppable, t.Var)
			}
		}
		if len(row.effects) > 1 || len(row.effects) == 1 && (len(droppable) > 1 || row.effects[0].terms != nil) {
			for _, j := range droppable {
				isTied[j] = true
			}
		}
	}
	for j := range r.vars {
		if r.canDrop(j) && !isTied[j] {
			r.liftable = append(r.liftable, j)
		}
	}
}

// read returns the threat of a reply that is feasible at a decision. At that decision it is worth what the reply is.
func (r *reader) read(ctx context.Context, reply []float64, pulled set) *threat {
	reply, activities := slices.Clone(reply[:len(r.vars)]), make([]float64, len(r.rows))
	effort := 10 * (len(r.vars) + len(r.rows))
	for j, value := range reply {
		if value != 0 {
			effort += 2 * len(r.columns[j])
			for _, entry := range r.columns[j] {
				activities[entry.Var] += entry.Coef * value
			}
		}
	}
	work.Spend(ctx, effort)
	isLifted := r.lift(reply, activities, pulled)
	t := &threat{level: -dot(r.cost.terms, reply), needs: r.newSet(), killers: r.newSet()}
	for k := range r.cost.effects {
		e := &r.cost.effects[k]
		if weight := e.at(reply); weight != 0 {
			t.parts = append(t.parts, part{weight, []int32{int32(e.lever)}})
		}
	}
	droppers := map[int][]int32{}
	for i := range r.rows {
		if row := &r.rows[i]; len(row.effects) > 0 {
			s := side{r, row, reply, pulled, isLifted}
			s.read(t, droppers, 1, row.upper-activities[i])
			s.read(t, droppers, -1, activities[i]-row.lower)
		}
	}
	for _, j := range slices.Sorted(maps.Keys(droppers)) {
		levers := droppers[j]
		slices.Sort(levers)
		t.parts = append(t.parts, part{r.costs[j] * (r.fallback[j] - reply[j]), slices.Compact(levers)})
	}
	return t
}

// lift takes up what the reply has left only because of the pulled levers, so that it is also strong where those are not pulled.
func (r *reader) lift(reply, activities []float64, pulled set) (isLifted []bool) {
	isLifted = make([]bool, len(reply))
	for _, j := range r.liftable {
		if reply[j] != r.fallback[j] {
			continue
		}
		direction, room := -math.Copysign(1, r.costs[j]), r.vars[j].Upper-reply[j]
		if direction < 0 {
			room = reply[j] - r.vars[j].Lower
		}
		for _, entry := range r.columns[j] {
			row, rate, shift := &r.rows[entry.Var], direction*entry.Coef, 0.0
			if len(row.effects) > 0 && pulled.has(row.effects[0].lever) && rate*row.effects[0].shift < 0 {
				shift = row.effects[0].shift
			}
			limit := row.upper
			if rate < 0 {
				limit = row.lower
			}
			room = min(room, (limit-activities[entry.Var]-shift)/rate)
		}
		if r.vars[j].Integer {
			room = math.Floor(room + ir.ZeroTol)
		}
		if room > ir.FeasibilityTol && !math.IsInf(room, 1) {
			reply[j], isLifted[j] = reply[j]+direction*room, true
			for _, entry := range r.columns[j] {
				activities[entry.Var] += entry.Coef * direction * room
			}
		}
	}
	return isLifted
}

// side is a row at a reply.
type side struct {
	*reader
	row      *row
	reply    []float64
	pulled   set
	isLifted []bool
}

// read adds to a threat what keeps sign·(the effects of the pulled levers) within the room that the reply leaves.
func (s side) read(t *threat, droppers map[int][]int32, sign, room float64) {
	if math.IsInf(room, 1) {
		return
	}
	// The effects add up to harm if all that take room are pulled, and the pulled ones that give room add up to help.
	var harm, pulledHarm, help float64
	for k := range s.row.effects {
		e := &s.row.effects[k]
		switch change := sign * e.at(s.reply); {
		case change > 0 && s.pulled.has(e.lever):
			harm, pulledHarm = harm+change, pulledHarm+change
		case change > 0:
			harm += change
		case s.pulled.has(e.lever):
			help -= change
		}
	}
	if room += ir.ZeroTol; harm <= room {
		return
	}
	relief, hasLifted := 0.0, false
	for _, term := range s.row.terms {
		if j := term.Var; s.canDrop(j) {
			relief, hasLifted = relief+sign*term.Coef*(s.reply[j]-s.fallback[j]), hasLifted || s.isLifted[j]
		}
	}
	// The reply that was given holds at its own decision, also where rounding errors say otherwise.
	isDropped := hasLifted && pulledHarm > room
	needsHelp := !isDropped && pulledHarm > room
	if needsHelp {
		room += help
	}
	for k := range s.row.effects {
		e := &s.row.effects[k]
		switch change, isPulled := sign*e.at(s.reply), s.pulled.has(e.lever); {
		case change < 0 && isPulled && needsHelp:
			t.needs.add(e.lever)
		case change <= 0 || isPulled && !isDropped || harm <= room:
		case isDropped || harm <= room+relief:
			for _, term := range s.row.terms {
				if j := term.Var; s.canDrop(j) && s.reply[j] != s.fallback[j] {
					droppers[j] = append(droppers[j], int32(e.lever))
				}
			}
		default:
			t.killers.add(e.lever)
		}
	}
}
