//! Each instruction set gives the same answer, but for rounding.

use crate::support::*;

#[cfg(target_arch = "x86_64")]
#[test]
fn narrower_vectors_agree_with_the_widest() {
    let mut job = Job::on(&Gas::standard());
    let variants: [&[&str]; 2] = [
        &[
            "filter={mode='fixed', kernel='gaussian', length=0.1}",
            "spectra={}",
            "assignment.order=2",
        ],
        &[
            "filter={mode='multiscale', tolerance=0, max_length=0.15}",
            "assignment.kernel=c6",
        ],
    ];
    let widest = variants.map(|settings| job.run(settings));
    let narrower: &[&str] = if widest[0].log.contains("SSE2 vectors") {
        &["SSE2"]
    } else {
        &["SSE2", "AVX2"]
    };
    for &name in narrower {
        job.environment = vec![("VORTEXP_SIMD", name)];
        for (settings, widest) in variants.iter().zip(&widest) {
            let result = job.run_on_any(2, settings);
            assert!(result.log.contains(&format!("{name} vectors")));
            for field in ["velocity", "velocity_turbulent", "velocity_compressive", "velocity_solenoidal"] {
                // The Poisson solve stops at this tolerance.
                let error = relative_error(result.on_particles(field), widest.on_particles(field));
                assert!(error < 1e-4, "{name}, {settings:?}, {field}: {error}");
            }
        }
    }
}

#[test]
fn an_unknown_instruction_set_is_refused() {
    let mut job = Job::on(&Gas::rounded());
    job.environment = vec![("VORTEXP_SIMD", "mmx")];
    job.refuses(&[], "VORTEXP_SIMD is \"mmx\", but this CPU offers only");
}
