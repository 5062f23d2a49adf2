package main

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"strings"
)

// syncAll tells Docket who and what exists. Afterwards, each change is sent as it happens.
func (h *host) syncAll(ctx context.Context) error {
	var errs []error
	for _, u := range users {
		errs = append(errs, h.put(ctx, "user", u.ID, object{"username": strings.ToLower(u.Name), "email": u.Email, "profile": object{"full_name": u.Name}}))
	}
	errs = append(errs, h.put(ctx, "community", communityID, object{
		"slug": communityID, "metadata": object{"title": "Climate"}, "members": []object{{"user": curatorID, "role": "curator"}},
	}))
	for _, r := range h.allRecords() {
		errs = append(errs, h.syncRecord(ctx, r))
	}
	return errors.Join(errs...)
}

// syncRecord keeps a draft restricted, so that Docket shows its title only to those who may see it.
func (h *host) syncRecord(ctx context.Context, r record) error {
	access := "restricted"
	if r.State == "published" {
		access = "public"
	}
	return h.put(ctx, "record", r.ID, object{
		"metadata": object{"title": r.Title}, "owners": []string{r.Owner}, "communities": r.Communities,
		"access": object{"record": access}, "links": object{"self_html": h.origin + "/#" + r.ID},
	})
}

// put replaces the whole entity.
func (h *host) put(ctx context.Context, kind, id string, entity object) error {
	return h.docket.call(ctx, http.MethodPut, "/api/entities/"+kind+"/"+url.PathEscape(id), entity, nil)
}
