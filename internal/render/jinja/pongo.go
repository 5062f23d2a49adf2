package jinja

import "github.com/flosch/pongo2/v6"

// step is what a translated template calls back for, by number. One of its
// functions is set.
type step struct {
	place
	do        func(*frame)
	condition expr
	around    func(f *frame, body, otherwise func())
}

// stepNode is the pongo2 tag {% jinja N %}, or with bodies:
// {% jinja N body %} ... {% otherwise %} ... {% endjinja %}.
type stepNode struct {
	index           int
	body, otherwise *pongo2.NodeWrapper
}

func init() {
	if err := pongo2.RegisterTag("jinja", parseStep); err != nil {
		panic(err)
	}
}

func parseStep(doc *pongo2.Parser, _ *pongo2.Token, args *pongo2.Parser) (pongo2.INodeTag, *pongo2.Error) {
	node := &stepNode{index: pongo2.AsValue(args.MatchType(pongo2.TokenNumber).Val).Integer()}
	var err *pongo2.Error
	if args.Remaining() > 0 {
		if node.body, _, err = doc.WrapUntilTag("otherwise", "endjinja"); err == nil && node.body.Endtag == "otherwise" {
			node.otherwise, _, err = doc.WrapUntilTag("endjinja")
		}
	}
	return node, err
}

// Execute implements [pongo2.INode].
func (n *stepNode) Execute(ctx *pongo2.ExecutionContext, w pongo2.TemplateWriter) *pongo2.Error {
	f := ctx.Public["frame"].(*frame)
	s := f.reach(n.index)
	if s.do != nil {
		s.do(f)
		return nil
	}
	runner := func(nodes *pongo2.NodeWrapper) func() {
		return func() {
			if nodes == nil {
				return
			}
			if err := nodes.Execute(ctx, w); err != nil {
				fail("%v", err.OrigError)
			}
		}
	}
	s.around(f, runner(n.body), runner(n.otherwise))
	return nil
}

func (f *frame) reach(index int) *step {
	s := &f.unit.chain[f.level].steps[index]
	f.place = s.place
	f.spend(1)
	return s
}

// execute has pongo2 run one translated program.
func (f *frame) execute(program *pongo2.Template) {
	if f.depth++; f.depth > maxNesting {
		fail("blocks or includes call each other without end")
	}
	caller := f.place
	holds := func(index int) bool { return truthy(f.reach(index).condition(f)) }
	if err := program.ExecuteWriterUnbuffered(pongo2.Context{"frame": f, "holds": holds}, f); err != nil {
		fail("%v", err)
	}
	f.place = caller
	f.depth--
}

// Write takes the literal text that pongo2 prints.
func (f *frame) Write(text []byte) (int, error) {
	f.write(Span{Kind: Markup, Text: string(text)})
	return len(text), nil
}
