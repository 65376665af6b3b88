-- Marks a revision of which no line stands. If its record does not say when, its own day is taken.
UPDATE published.revisions
SET cancelled_on = coalesce($on::DATE, date)
WHERE date = $day AND revision = $revision AND cancelled_on IS DISTINCT FROM coalesce($on::DATE, date)
    AND NOT EXISTS (FROM published.standing_lines WHERE date = $day AND revision = $revision)
