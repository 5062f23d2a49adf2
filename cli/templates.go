package cli

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/internal/render"
	"github.com/docket-project/docket/notify"
)

type templatesCommand struct {
	Check   checkCommand   `cmd:"" help:"Load every template, and list each mistake with its file and line, and each file that nothing uses."`
	Preview previewCommand `cmd:"" help:"Render a message from sample data."`
}

// notifications returns the builders and templates, without a database.
func (s *session) notifications() (*notification.Service, error) {
	a, err := app.New(s.config, nil, nil, s.extensions())
	if err != nil {
		return nil, err
	}
	return a.Notifications, nil
}

type checkCommand struct{}

func (checkCommand) Run(s *session) error {
	n, err := s.notifications()
	if err != nil {
		return err
	}
	for _, use := range n.Renderer.UnsetConfig(n.TemplateConfig) {
		fmt.Fprintln(os.Stderr, "Warning:", use)
	}
	if err := errors.Join(append(n.Renderer.Check(), n.UnusedTemplates()...)...); err != nil {
		return err
	}
	fmt.Printf("The templates of all %d types load.\n", len(n.Renderer.Names()))
	return nil
}

type previewCommand struct {
	Type    string `arg:"" help:"A notification type, such as community-submission.accept."`
	Locale  string `env:"-" help:"The recipient's locale."`
	Backend string `env:"-" default:"email" help:"The backend whose folder is searched first."`
	Context string `env:"-" placeholder:"FILE" help:"JSON in place of the sample: a notification's context, or all variables if it has the key notification."`
	Block   string `env:"-" enum:",subject,html_body,plain_body,md_body" default:"" help:"Print only this block."`
}

func (c previewCommand) Run(s *session) error {
	n, err := s.notifications()
	if err != nil {
		return err
	}
	query := render.Query{Names: n.TemplateNames(c.Type), Backend: c.Backend, Locale: c.Locale}
	if !n.Renderer.Has(query) {
		return fmt.Errorf("there is no template for %q; there are: %s", c.Type, strings.Join(n.Renderer.Names(), ", "))
	}
	variables, err := c.variables(n.TemplateConfig)
	if err != nil {
		return err
	}
	content, err := n.Renderer.Render(query, variables)
	if err != nil {
		return err
	}
	for _, block := range [][2]string{{"subject", content.Subject}, {"plain_body", content.Plain}, {"md_body", content.Markdown}, {"html_body", content.HTML}} {
		switch c.Block {
		case "":
			fmt.Printf("--- %s\n%s\n", block[0], block[1])
		case block[0]:
			fmt.Println(block[1])
		}
	}
	return nil
}

func (c previewCommand) variables(config notify.Object) (notify.Object, error) {
	variables := render.Sample(c.Type)
	maps.Copy(variables["config"].(notify.Object), config)
	if c.Context == "" {
		return variables, nil
	}
	var given notify.Object
	data, err := readFile(c.Context)
	if err == nil {
		data, err = input.UTF8(data, "")
	}
	if err == nil {
		err = input.JSON(data, &given)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", c.Context, err)
	}
	if slices.ContainsFunc([]string{"notification", "resource_metadata"}, func(key string) bool { return given[key] != nil }) {
		if own, ok := given["config"].(notify.Object); ok {
			maps.Copy(variables["config"].(notify.Object), own)
			delete(given, "config")
		}
		maps.Copy(variables, given)
	} else {
		notify.Set(variables, "notification.context", given)
	}
	return variables, nil
}
