package render

import (
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/input"
)

// Unused reports each of the operator's files that no message can be written
// from, given all the names and backends that templates are looked for by.
func (r *Renderer) Unused(names, backends []string) (errs []error) {
	lib, _ := r.folder.library(false)
	names = slices.Sorted(slices.Values(names))
	reasons, used := map[string]string{}, map[string]bool{}
	var follow func(f *file)
	follow = func(f *file) {
		if f == nil || used[f.label] {
			return
		}
		if used[f.label] = true; f.load() == nil && f.template != nil {
			for _, use := range append(slices.Clip(f.template.Includes), f.template.Parent) {
				follow(lib.named(use.Name))
			}
		}
	}
	for _, files := range lib.layers() {
		for name, f := range files {
			if reasons[name] = whyUnused(name, names, backends); reasons[name] == "" {
				follow(f)
			}
		}
	}
	// What a broken file would include is not known.
	broken := slices.ContainsFunc(slices.Collect(maps.Values(lib.overrides)), func(f *file) bool { return used[f.label] && f.load() != nil })
	for _, name := range slices.Sorted(maps.Keys(lib.overrides)) {
		if !used[name] && (!broken || typeOf(name) != "") {
			errs = append(errs, fmt.Errorf("%s: no type will ever use this file: %s", name, reasons[name]))
		}
	}
	for _, name := range lib.others {
		if reason := whyIgnored(name, names); reason != "" {
			errs = append(errs, fmt.Errorf("%s: no type will ever use this file: %s", name, reason))
		}
	}
	return errs
}

// Outranked reports each of the operator's files that is named for a type's alias, and
// is never reached because another is named for the type itself.
func (r *Renderer) Outranked(typeOfAlias map[string]string) (errs []error) {
	lib, _ := r.folder.library(false)
	for _, name := range slices.Sorted(maps.Keys(lib.overrides)) {
		alias := typeOf(name)
		if typ := typeOfAlias[alias]; typ != "" {
			for _, other := range []string{strings.Replace(name, alias, typ, 1), path.Join(path.Dir(name), typ+extension), typ + extension} {
				if lib.overrides[other] != nil {
					errs = append(errs, fmt.Errorf("%s: no type will ever use this file: %s outranks it; use one of the two names for all files", name, other))
					break
				}
			}
		}
	}
	return errs
}

// whyUnused returns "" for a file that a look-up can find.
func whyUnused(file string, names, backends []string) string {
	folder, base := path.Split(file)
	name := strings.TrimSuffix(base, path.Ext(base))
	dot := strings.LastIndex(name, ".")
	stem, locale := name[:max(dot, 0)], name[dot+1:]
	// These have a locale's form, but are what people call a copy.
	isLocale := slices.Contains(localesOf(locale), locale) && !slices.Contains([]string{"old", "new", "bak", "tmp"}, locale)
	switch {
	case path.Ext(base) != extension && isLocale:
		return ""
	case path.Ext(base) != extension:
		return "a catalogue's name ends with its locale, as in de.yaml, site.de-CH.yaml or site.de.po"
	case strings.HasPrefix(base, "_") || strings.HasPrefix(file, "_"):
		return "nothing that is used extends or includes it"
	case folder != "" && !slices.Contains(backends, strings.TrimSuffix(folder, "/")):
		return fmt.Sprintf("%s is not a backend's folder; put it at the top of DOCKET_TEMPLATES_DIR, or in one of %s", folder, strings.Join(backends, ", "))
	case slices.Contains(names, name), isLocale && slices.Contains(names, stem):
		return ""
	case slices.Contains(names, stem):
		return fmt.Sprintf("%q is not a locale such as de or de-CH", locale)
	}
	reason := fmt.Sprintf("there is no notification type %q", typeOf(file))
	if i := slices.IndexFunc(names, func(known string) bool { return input.Near(strings.ToLower(typeOf(file)), strings.ToLower(known)) }); i >= 0 {
		return fmt.Sprintf("%s; did you mean %s?", reason, names[i])
	}
	return reason + "; declare it under builders or request_types in DOCKET_CONFIG"
}

// whyIgnored returns "" for a file that does not seem meant as a template or a catalogue, such as a README.
func whyIgnored(file string, names []string) string {
	base := strings.ToLower(path.Base(file))
	ending := path.Ext(base)
	switch {
	case slices.Contains([]string{".bak", ".orig", ".swp"}, ending) || strings.HasSuffix(base, "~"):
	case slices.Contains([]string{".hbr", ".hbs", ".handlebars"}, ending):
		return "Docket reads no Handlebars; rewrite it in Jinja, as a block of " + passTemplate(base)
	case slices.Contains([]string{".jinja", ".jinja2", ".j2"}, ending), strings.Contains(base, extension+"."),
		slices.ContainsFunc(names, func(name string) bool { return strings.HasPrefix(base+".", strings.ToLower(name)+".") }):
		return "a template's name ends in " + extension
	case ending == ".po" || ending == ".mo" || path.Dir(file) == catalogueDir && (ending == ".yml" || ending == ".json"):
		return "a catalogue is " + catalogueDir + "/<locale>.yaml or .po"
	}
	return ""
}

// passTemplate returns the template that takes the place of one of PASS's files, such as approval-invite-body.hbr.
func passTemplate(file string) string {
	file = strings.ToUpper(strings.ReplaceAll(file, "-", "_"))
	for _, name := range []string{"APPROVAL_INVITE", "APPROVAL_REQUESTED", "CHANGES_REQUESTED", "SUBMISSION_SUBMITTED", "SUBMISSION_CANCELLED"} {
		if strings.Contains(file, name) {
			return "SUBMISSION_" + name + extension
		}
	}
	return "each type's template"
}

// UnsetConfig lists the places where the operator's templates read a config.NAME that has no value.
func (r *Renderer) UnsetConfig(config map[string]any) (places []string) {
	lib, _ := r.folder.library(false)
	told := map[string]bool{"SITE_NAME": true, "SITE_UI_URL": true}
	for _, name := range slices.Sorted(maps.Keys(lib.overrides)) {
		f := lib.overrides[name]
		if f.load() != nil || f.template == nil {
			continue
		}
		for _, use := range f.template.Config {
			if _, set := config[use.Name]; !set && !told[use.Name] {
				told[use.Name] = true
				places = append(places, fmt.Sprintf("%s:%d: config.%s is not set under template_config in DOCKET_CONFIG", name, use.Line, use.Name))
			}
		}
	}
	return places
}
