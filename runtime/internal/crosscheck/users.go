package crosscheck

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
)

// UserModel is a model of 20 to 300 variables in the language, written as users write: with big-M rows
// on binaries, on their copies and on running sums, cents beside millions, penalties, fractions and ties.
type UserModel struct {
	Text string
	// Optimum comes from enumerating the leader, with the replies worked out in whole numbers.
	Optimum float64
}

// GenerateUserModel returns the model of a seed.
func GenerateUserModel(seed uint64) UserModel {
	u := &user{Rand: rand.New(rand.NewPCG(seed, 3))}
	u.bigM, u.style = fmt.Sprint("1e", 4+u.IntN(6)), u.IntN(switchStyles)
	u.penalty = []int64{500_00, 10_000_00, 1_000_000_00}[u.IntN(3)]
	if seed%2 == 0 {
		return u.expansion()
	}
	return u.lotSizing()
}

// user writes a model. Prices are in cents and amounts in thousandths.
type user struct {
	*rand.Rand
	bigM    string
	style   int
	penalty int64
}

const (
	cents, thousandths = 100, 1000
	switchStyles       = 5
)

func money(value int64) string  { return fmt.Sprint(float64(value) / cents) }
func amount(value int64) string { return fmt.Sprint(float64(value) / thousandths) }

// price draws from few values, so that ties are common.
func (u *user) price() int64 { return []int64{10, 20, 30, 19_99, 20_00, 20_01, 45_50}[u.IntN(7)] }

// through returns an expression that is positive just where a sum of binaries is, and adds what defines it to a level.
func (u *user) through(level *strings.Builder, name, binaries string) string {
	switch u.style {
	case 0:
		return "(" + binaries + ")"
	case 1:
		fmt.Fprintf(level, "var %s >= 0; %[1]s == %s;\n", name, binaries)
	case 2:
		fmt.Fprintf(level, "var %s >= 0; %[1]s <= %s;\n", name, binaries)
	case 3:
		fmt.Fprintf(level, "var %s >= 0; var %[1]s_spare >= 0, <= 9; %[1]s + %[1]s_spare == %s; %[1]s_spare <= %[2]s;\n", name, binaries)
	default:
		fmt.Fprintf(level, "var %s >= 0; var %[1]s_ready >= 0; %[1]s_ready <= %s; %[1]s <= %[1]s_ready;\n", name, binaries)
	}
	return name
}

// offer is a source of supply, with its cost to each level.
type offer struct{ room, follower, leader int64 }

// serve meets a demand from the cheapest offers, with ties going to the leader, and returns both costs.
func serve(demand int64, offers []offer) (follower, leader int64) {
	slices.SortFunc(offers, func(a, b offer) int {
		return cmp.Or(cmp.Compare(a.follower, b.follower), cmp.Compare(a.leader, b.leader))
	})
	for _, o := range offers {
		taken := min(demand, o.room)
		demand, follower, leader = demand-taken, follower+taken*o.follower, leader+taken*o.leader
	}
	return follower, leader
}

// expansion lets the leader build plants in two stages, for an operator that dispatches by cost.
func (u *user) expansion() UserModel {
	plants, hours := 2+u.IntN(2), 2*(2+u.IntN(14))
	var leader, follower, leaderCost, followerCost strings.Builder
	old := offer{100 * thousandths, u.price(), u.price()}
	offers, fixed := make([]offer, plants), make([]int64, 2*plants)
	gates := make([][2]string, plants)
	// Inequalities would leave the leader a choice of how far to open a plant.
	home := map[bool]*strings.Builder{true: &leader, false: &follower}[u.style < 2]
	for p := range offers {
		offers[p] = offer{int64(1+u.IntN(90)) * thousandths, u.price(), u.price()}
		for stage := range 2 {
			fixed[2*p+stage] = []int64{99, 1_500_00, 2_000_000_00}[u.IntN(3)]
			fmt.Fprintf(&leader, "var build%d_%d binary;\n", p, stage)
			fmt.Fprintf(&leaderCost, " + %s*build%d_%d", money(fixed[2*p+stage]), p, stage)
		}
		gates[p][0] = u.through(home, fmt.Sprintf("active%d_0", p), fmt.Sprintf("build%d_0", p))
		gates[p][1] = u.through(home, fmt.Sprintf("active%d_1", p), fmt.Sprintf("%s + build%d_1", gates[p][0], p))
	}
	demands, capped := make([]int64, hours), u.IntN(2) == 0
	for h := range demands {
		demands[h] = old.room + []int64{-20_000, 0, 5, 400, 7_250}[u.IntN(5)]
		fmt.Fprintf(&follower, "var old%d >= 0, <= 100; var lost%[1]d >= 0;\n", h)
		supply := fmt.Sprintf("old%d + lost%[1]d", h)
		fmt.Fprintf(&followerCost, " + %s*old%d + %s*lost%[2]d", money(old.follower), h, money(u.penalty))
		fmt.Fprintf(&leaderCost, " + %s*old%d + %s*lost%[2]d", money(old.leader), h, money(u.penalty))
		for p, o := range offers {
			name := fmt.Sprintf("new%d_%d", p, h)
			if fmt.Fprintf(&follower, "var %s >= 0; %[1]s <= %s*%s;", name, u.bigM, gates[p][2*h/hours]); capped {
				fmt.Fprintf(&follower, " %s <= %s;\n", name, amount(o.room))
			}
			supply += " + " + name
			fmt.Fprintf(&followerCost, " + %s*%s", money(o.follower), name)
			fmt.Fprintf(&leaderCost, " + %s*%s", money(o.leader), name)
		}
		fmt.Fprintf(&follower, "%s == %s;\n", supply, amount(demands[h]))
	}
	best := int64(math.MaxInt64)
	for built := range 1 << len(fixed) {
		total := thousandths * sumOf(fixed, built)
		for h, demand := range demands {
			open := []offer{old, {demand, u.penalty, u.penalty}}
			for p, o := range offers {
				if !capped {
					o.room = demand
				}
				if built>>(2*p)&1 == 1 || built>>(2*p+1)&1 == 1 && 2*h >= hours {
					open = append(open, o)
				}
			}
			_, cost := serve(demand, open)
			total += cost
		}
		best = min(best, total)
	}
	return u.model(&leader, &leaderCost, &follower, &followerCost, best)
}

// lotSizing lets the leader ban the set-ups of a producer, who may store or lose sales.
func (u *user) lotSizing() UserModel {
	periods, products := 3+u.IntN(3), 2+u.IntN(8)
	var leader, follower, leaderCost, followerCost strings.Builder
	ban, setup, nuisance := make([]int64, periods), make([]int64, periods), make([]int64, periods)
	gates, holding, leaderLoss := make([]string, periods), []int64{0, 10, 1_00}[u.IntN(3)], []int64{100_00, u.penalty}[u.IntN(2)]
	for t := range periods {
		ban[t], setup[t], nuisance[t] = 1+u.Int64N(500_00), 50_00*(1+u.Int64N(3)), []int64{1, 1_000_00, 1_000_000_00}[u.IntN(3)]
		fmt.Fprintf(&leader, "var ban%d binary;\n", t)
		fmt.Fprintf(&follower, "var setup%d binary; setup%[1]d + ban%[1]d <= 1;\n", t)
		fmt.Fprintf(&leaderCost, " + %s*ban%d + %s*setup%[2]d", money(ban[t]), t, money(nuisance[t]))
		fmt.Fprintf(&followerCost, " + %s*setup%d", money(setup[t]), t)
		gates[t] = u.through(&follower, fmt.Sprint("on", t), fmt.Sprint("setup", t))
	}
	demands, prices := make([]int64, periods*products), make([]int64, periods*products)
	for i := range demands {
		t := i % periods
		demands[i], prices[i] = []int64{0, 5, 400, 26_000, 76_700}[u.IntN(5)], u.price()
		before := map[bool]string{true: fmt.Sprint(" + stock", i-1)}[t > 0]
		fmt.Fprintf(&follower, "var make%d >= 0; var stock%[1]d >= 0; var lost%[1]d >= 0, <= %s;\n", i, amount(demands[i]))
		fmt.Fprintf(&follower, "make%d <= %s*%s; make%[1]d + lost%[1]d%[4]s - stock%[1]d == %[5]s;\n", i, u.bigM, gates[t], before, amount(demands[i]))
		fmt.Fprintf(&followerCost, " + %s*make%d + %s*stock%[2]d + %[4]s*lost%[2]d", money(prices[i]), i, money(holding), money(u.penalty))
		fmt.Fprintf(&leaderCost, " + %s*lost%d", money(leaderLoss), i)
	}
	replies := make([]offer, 1<<periods)
	for open := range replies {
		r := &replies[open]
		r.follower, r.leader = thousandths*sumOf(setup, open), thousandths*sumOf(nuisance, open)
		for i, demand := range demands {
			sources := []offer{{demand, u.penalty, leaderLoss}}
			for age, t := 0, i%periods; age <= t; age++ {
				if open>>(t-age)&1 == 1 {
					sources = append(sources, offer{demand, prices[i-age] + int64(age)*holding, 0})
				}
			}
			own, other := serve(demand, sources)
			r.follower, r.leader = r.follower+own, r.leader+other
		}
	}
	best := int64(math.MaxInt64)
	for banned := range replies {
		reply := replies[0]
		for open, r := range replies {
			if open&banned == 0 && cmp.Or(cmp.Compare(r.follower, reply.follower), cmp.Compare(r.leader, reply.leader)) < 0 {
				reply = r
			}
		}
		best = min(best, reply.leader+thousandths*sumOf(ban, banned))
	}
	return u.model(&leader, &leaderCost, &follower, &followerCost, best)
}

// sumOf adds up the values whose bits are set.
func sumOf(values []int64, bits int) (sum int64) {
	for i, value := range values {
		sum += value * int64(bits>>i&1)
	}
	return sum
}

func (*user) model(leader, leaderCost, follower, followerCost *strings.Builder, optimum int64) UserModel {
	text := fmt.Sprintf("leader {\n%sminimize 0%s;\n}\nfollower {\n%sminimize 0%s;\n}\n", leader, leaderCost, follower, followerCost)
	return UserModel{text, float64(optimum) / (cents * thousandths)}
}
