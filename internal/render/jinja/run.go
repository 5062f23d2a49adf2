package jinja

import "slices"

// maxWork bounds the top level, and each block: each step and each byte produced counts as one.
const maxWork = 32 << 20

// run is the state of one rendering.
type run struct {
	place
	env      Env
	main     *Template
	provided map[string]any
	out      Text
	depth    int
	work     int
	// cleaned is what the filter richtext last gave, and markup what it was given.
	markup  string
	cleaned Text
}

// unit is a template with its ancestors, child first, and what their top levels set.
type unit struct {
	chain []*Template
	top   *scope
}

// frame is one program in execution: a top level, or a block.
type frame struct {
	*run
	unit  *unit
	level int
	// base is what blocks see; scope adds what this program has set.
	base, scope *scope
	// muted is true for a top level whose output nobody wants.
	muted bool
}

type scope struct {
	parent *scope
	names  map[string]any
}

func newRun(env Env) *run { return &run{env: env, provided: map[string]any{}} }

func (r *run) spend(work int) {
	if r.work += work; r.work > maxWork {
		fail("the template does too much work, or its output is too large")
	}
}

func (r *run) template(name string) *Template {
	t := r.env.Templates[name]
	if t == nil {
		fail("the template %q is not found", name)
	}
	return t
}

// load runs the top levels of t and its ancestors. As in Jinja, only the last prints.
func (r *run) load(t *Template, outer *scope, prints bool) *unit {
	u := &unit{chain: []*Template{t}, top: &scope{parent: outer}}
	for t.Parent.Name != "" {
		if t = r.template(t.Parent.Name); slices.Contains(u.chain, t) {
			fail("%s extends itself", t.File)
		}
		u.chain = append(u.chain, t)
	}
	for level, t := range u.chain {
		f := &frame{run: r, unit: u, level: level, base: u.top, scope: u.top, muted: !prints || level < len(u.chain)-1}
		if !prints {
			r.place = place{file: t.File, line: 1}
		}
		before := len(r.out)
		if f.execute(t.root); f.muted {
			r.out = r.out[:before]
		}
	}
	return u
}

// find returns the first level, from the given one up, that has a block, or -1.
func (u *unit) find(name string, from int) int {
	for level := from; level < len(u.chain); level++ {
		if u.chain[level].blocks[name] != nil {
			return level
		}
	}
	return -1
}

func (r *run) block(u *unit, name string, from int, base *scope) {
	level := u.find(name, from)
	if level < 0 {
		fail("there is no block %q to call", name)
	}
	r.spend(100)
	f := &frame{run: r, unit: u, level: level, base: base, scope: &scope{parent: base}}
	f.execute(u.chain[level].blocks[name])
}

func (r *run) capture(render func()) Text {
	outer := r.out
	r.out = make(Text, 0, 8)
	render()
	text := r.out
	r.out = outer
	return text
}

func (r *run) write(s Span) {
	r.spend(len(s.Text) + 32)
	r.out = append(r.out, s)
}

func (r *run) print(value any) {
	for _, s := range textOf(value) {
		if s.Kind == Data {
			s.Kind = Escaped
		}
		r.write(s)
	}
}

func (f *frame) lookup(name string) any {
	for s := f.scope; s != nil; s = s.parent {
		if value, ok := s.names[name]; ok {
			return value
		}
	}
	if value, ok := f.provided[name]; ok {
		return value
	}
	if value, ok := f.env.Vars[name]; ok {
		return adopt(value)
	}
	return undefined{name: name}
}

// nested runs body in a scope of its own, so that what it sets does not leak.
func (f *frame) nested(body func()) {
	f.scope = &scope{parent: f.scope}
	body()
	f.scope = f.scope.parent
}

func (s *scope) assign(names []string, value any) {
	values := []any{value}
	if len(names) > 1 {
		if values = items(value); len(values) != len(names) {
			fail("cannot unpack %d values into %d names", len(values), len(names))
		}
	}
	if s.names == nil {
		s.names = map[string]any{}
	}
	for i, name := range names {
		s.names[name] = values[i]
	}
}

func (f *frame) loop(names []string, all []any, keep expr, body, otherwise func()) {
	f.spend(100 * len(all))
	if keep != nil {
		all = slices.DeleteFunc(slices.Clone(all), func(item any) (drop bool) {
			f.nested(func() {
				f.scope.assign(names, item)
				drop = !truthy(keep(f))
			})
			return drop
		})
	}
	n := len(all)
	if n == 0 {
		f.nested(otherwise)
	}
	for i, item := range all {
		loop := map[string]any{
			"index": i + 1, "index0": i, "revindex": n - i, "revindex0": n - i - 1,
			"first": i == 0, "last": i == n-1, "length": n, "depth": 1, "depth0": 0,
		}
		if i > 0 {
			loop["previtem"] = all[i-1]
		}
		if i < n-1 {
			loop["nextitem"] = all[i+1]
		}
		f.nested(func() {
			f.scope.assign(names, item)
			f.scope.names["loop"] = dict{values: loop}
			body()
		})
	}
}
