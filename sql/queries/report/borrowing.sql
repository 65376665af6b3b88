-- What the order borrows, in the order in which it falls due.
SELECT kind, source, amount, rate, due_on
FROM plan.borrowing
WHERE date = $day AND revision = $revision AND amount > 0
ORDER BY due_on, source
